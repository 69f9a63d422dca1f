# What a kernel ridge model answers.

ridge_sites <- function(object, newdata) {
  if (is.null(newdata)) {
    return(own_sites(object))
  }
  if (is.null(object$terms)) {
    return(complete_sites(as_points(newdata, "newdata")))
  }
  frame <- new_frame(object$terms, newdata, object$xlevels)
  complete_sites(new_columns(object, frame), names = row.names(frame))
}

# One output is a vector; several are named after the classes or the responses.
as_outputs <- function(object, columns) {
  if (ncol(columns) == 1) {
    return(as.vector(columns))
  }
  colnames(columns) <- if (is.null(object$levels)) colnames(object$y) else object$levels
  columns
}

predict.invaskit_ridge <- function(object, newdata = NULL, se.fit = FALSE,
                                   type = c("response", "score"), ...) {
  chkDots(...)
  handle <- handle_of(object)
  sites <- ridge_sites(object, newdata)
  process <- if (as_flag(se.fit, "se.fit")) ridge_process(object)
  fit <- if (match.arg(type) == "response" && !is.null(object$levels)) {
    factor(invaskit_ridge_classify(handle, sites$x), object$labels, object$levels)
  } else {
    as_outputs(object, invaskit_ridge_predict(handle, sites$x))
  }
  if (!se.fit) {
    return(sites$restore(fit))
  }
  variance <- invaskit_gp_predict(process, sites$x, sites$design, TRUE)$variance
  list(fit = sites$restore(fit), se.fit = sites$restore(sqrt(variance)))
}

simulate.invaskit_ridge <- function(object, nsim = 1, seed = NULL, newdata = NULL, ...) {
  chkDots(...)
  conditional_draws(ridge_process(object), ridge_sites(object, newdata), nsim, seed)
}

coef.invaskit_ridge <- function(object, ...) {
  with_row_names(as_outputs(object, invaskit_ridge_weights(handle_of(object))), object$row_names)
}

# The weights have covariance s (K + lambda I)^-1, and the process factors s (K + lambda I).
vcov.invaskit_ridge <- function(object, which = seq_len(nobs(object)), ...) {
  n <- nobs(object)
  if (!is.numeric(which) || !all(which %in% seq_len(n))) {
    refuse("which must hold numbers of weights, from 1 to ", n)
  }
  if (missing(which) && n > 10000) {
    refuse("the covariance of all ", n, " weights is a dense matrix; choose some with which")
  }
  factors <- invaskit_gp_factors(ridge_process(object))
  units <- matrix(0, n, length(which))
  units[cbind(which, seq_along(which))] <- 1
  covariance <- ridge_scale(object)^2 * invaskit_solve(factors, units)[which, , drop = FALSE]
  structure(covariance, dimnames = rep(list(object$row_names[which]), 2))
}

fitted.invaskit_ridge <- function(object, ...) {
  predict(object)
}

# A classifier's residuals are its targets of +1 and -1 less its scores.
residuals.invaskit_ridge <- function(object, ...) {
  require_data(object)
  targets <- object$y
  if (is.factor(targets)) {
    positive <- if (nlevels(targets) == 2) 2 else seq_len(nlevels(targets))
    targets <- 2 * outer(as.integer(targets), positive, "==") - 1
  }
  scores <- invaskit_ridge_predict(handle_of(object), object$x)
  by_observation(object, as_outputs(object, targets - scores))
}

nobs.invaskit_ridge <- nobs.invaskit_gp

logLik.invaskit_ridge <- function(object, ...) {
  structure(invaskit_gp_get(ridge_process(object), "log_likelihood"), df = 1, nobs = nobs(object),
            class = "logLik")
}

print_ridge_model <- function(x, n, digits) {
  print_call(x$call)
  task <- if (is.null(x$levels)) "regression" else "classifier"
  cat("Kernel ridge", task, "on", n, "observations, lambda =", signif(x$lambda, digits), "\n")
  if (!is.null(x$kernel)) {
    print(x$kernel, digits)
  }
}

print.invaskit_ridge <- function(x, digits = 4, ...) {
  print_ridge_model(x, nobs(x), digits)
  invisible(x)
}

summary.invaskit_ridge <- function(object, ...) {
  require_data(object)
  error <- if (is.factor(object$y)) {
    c(`Share misclassified` = mean(na.omit(fitted(object)) != object$y))
  } else {
    c(RMSE = sqrt(mean(residuals(object)^2, na.rm = TRUE)))
  }
  structure(class = "summary.invaskit_ridge", list(
    call = object$call, kernel = object$kernel, lambda = object$lambda, levels = object$levels,
    na.action = object$na.action, training_error = error,
    results = invaskit_result(object, c("n", "residual", "iterations"))
  ))
}

print.summary.invaskit_ridge <- function(x, digits = 4, ...) {
  print_ridge_model(x, x$results[["n"]], digits)
  print_dropped(x$na.action)
  cat(names(x$training_error), "on the training data:", signif(x$training_error, digits), "\n")
  cat("Solved to a relative residual of", signif(x$results[["residual"]], 2), "in",
      x$results[["iterations"]], "iterations\n")
  invisible(x)
}

plot.invaskit_ridge <- function(x, ...) {
  require_data(x)
  fit <- na.omit(fitted(x))
  if (is.factor(x$y)) {
    graphics::mosaicplot(table(Observed = x$y, Fitted = fit), main = NULL, ...)
  } else {
    plot_errors(c(fit), c(x$y), c(x$y) - c(fit), c("Fitted", "Residual"), ...)
  }
  invisible(x)
}
