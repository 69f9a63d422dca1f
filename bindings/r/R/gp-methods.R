# What a fitted Gaussian process answers.

gp_sites <- function(object, newdata, design) {
  if (is.null(newdata)) {
    return(own_sites(object))
  }
  if (is.null(object$terms)) {
    return(complete_sites(as_points(newdata, "newdata"), design))
  }
  if (!is.null(design)) {
    refuse("design is for a model from load_native(); this one takes its terms from newdata")
  }
  places <- new_frame(object$coords, newdata)
  # A formula without variables, such as z ~ 1, learns the number of rows from the coordinates.
  constant_mean <- length(attr(delete.response(object$terms), "variables")) == 1
  frame <- new_frame(object$terms, if (constant_mean) places else newdata, object$xlevels)
  design <- new_columns(object, frame)[, object$kept, drop = FALSE]
  complete_sites(coordinates_of(places), design, model.offset(frame), row.names(places))
}

predict.invaskit_gp <- function(object, newdata = NULL, se.fit = FALSE, design = NULL, ...) {
  chkDots(...)
  sites <- gp_sites(object, newdata, design)
  kriged <- invaskit_gp_predict(handle_of(object), sites$x, sites$design, as_flag(se.fit, "se.fit"))
  if (!se.fit) {
    return(sites$restore(kriged + sites$offset))
  }
  list(fit = sites$restore(kriged$mean + sites$offset),
       se.fit = sites$restore(sqrt(kriged$variance)))
}

simulate.invaskit_gp <- function(object, nsim = 1, seed = NULL, newdata = NULL, design = NULL,
                                 normals = NULL, ...) {
  chkDots(...)
  conditional_draws(handle_of(object), gp_sites(object, newdata, design), nsim, seed, normals)
}

conditional_draws <- function(handle, sites, nsim, seed, normals = NULL) {
  simulation(seed, function(library_seed) {
    draws <- invaskit_gp_simulate(handle, sites$x, sites$design, library_seed, nsim, normals)
    sites$restore(draws + sites$offset)
  })
}

coef.invaskit_gp <- function(object, ...) {
  values <- setNames(rep(NA_real_, length(object$kept)), names(object$kept))
  replace(values, object$kept, invaskit_gp_coefficients(handle_of(object))$coefficients)
}

vcov.invaskit_gp <- function(object, ...) {
  kept <- object$kept
  covariance <- matrix(NA_real_, length(kept), length(kept), dimnames = rep(list(names(kept)), 2))
  covariance[kept, kept] <- invaskit_gp_coefficients(handle_of(object))$covariance
  covariance
}

residuals.invaskit_gp <- function(object, ...) {
  by_observation(object, invaskit_gp_residuals(handle_of(object)))
}

fitted.invaskit_gp <- function(object, ...) {
  require_data(object)
  by_observation(object, object$y - invaskit_gp_residuals(handle_of(object)))
}

nobs.invaskit_gp <- function(object, ...) {
  as.integer(result(object, "n"))
}

logLik.invaskit_gp <- function(object, ...) {
  p <- sum(object$kept)
  free_nugget <- !isTRUE(object$options$fix_nugget == 1)
  fitted <- if (isTRUE(object$estimate)) count_free_parameters(object$kernel) + free_nugget else 0
  structure(result(object, "log_likelihood"), df = p + fitted,
            nobs = nobs(object) - p * result(object, "reml"), class = "logLik")
}

print_gp_model <- function(x, digits) {
  print_call(x$call)
  cat("Kernel:", format(x$kernel, digits), "\n")
  label <- if (length(x$nugget) > 1) "Nugget, from and to:" else "Nugget:"
  cat(label, signif(unique(range(x$nugget)), digits), "\n")
}

print.invaskit_gp <- function(x, digits = 4, ...) {
  print_gp_model(x, digits)
  if (length(x$kept) > 0) {
    cat("\nCoefficients:\n")
    print(coef(x), digits = digits)
  }
  invisible(x)
}

summary.invaskit_gp <- function(object, ...) {
  estimate <- coef(object)
  error <- sqrt(diag(vcov(object)))
  left_out <- invaskit_gp_leave_one_out(handle_of(object))
  structure(class = "summary.invaskit_gp", list(
    call = object$call, kernel = object$kernel, nugget = object$nugget,
    coefficients = cbind(
      Estimate = estimate, `Std. Error` = error, `z value` = estimate / error,
      `Pr(>|z|)` = 2 * pnorm(-abs(estimate / error))
    ),
    log_likelihood = logLik(object), degrees_of_freedom = left_out$degrees_of_freedom,
    leave_one_out_rmse = sqrt(mean(left_out$residuals^2)), na.action = object$na.action,
    results = invaskit_result(object, c("n", "reml", "converged", "residual_estimate"))
  ))
}

print.summary.invaskit_gp <- function(x, digits = 4, ...) {
  print_gp_model(x, digits)
  if (nrow(x$coefficients) > 0) {
    cat("\nCoefficients:\n")
    printCoefmat(x$coefficients, digits = digits, ...)
  }
  cat(sprintf(
    "\n%s %.2f on %.0f observations%s\n",
    if (x$results[["reml"]] == 1) "Restricted log-likelihood" else "Log-likelihood",
    x$log_likelihood, x$results[["n"]],
    if (x$results[["converged"]] == 1) "" else "; the fit did not converge"
  ))
  print_dropped(x$na.action)
  cat("Effective degrees of freedom:", signif(x$degrees_of_freedom, digits), "\n")
  cat("Leave-one-out RMSE:", signif(x$leave_one_out_rmse, digits), "\n")
  cat("Residual against the exact matrix:", signif(x$results[["residual_estimate"]], 2), "\n")
  invisible(x)
}

plot.invaskit_gp <- function(x, ...) {
  require_data(x)
  left_out <- invaskit_gp_leave_one_out(handle_of(x))
  plot_errors(x$y - left_out$residuals, x$y, left_out$residuals / sqrt(left_out$variances),
              c("Predicted from the other points", "Standardised leave-one-out residual"), ...)
  invisible(x)
}
