# Kernel ridge regression and classification.

krr <- function(formula, data = NULL, kernel, lambda, residual = 1e-6, subset, na.action, ...,
                form = NULL) {
  call <- match.call()
  frame <- model_frame(call, parent.frame(), formula, data)
  if (!is.null(model.offset(frame))) {
    refuse("krr() takes no offset; subtract it from the response")
  }
  attr(attr(frame, "terms"), "intercept") <- 0L
  x <- model.matrix(attr(frame, "terms"), frame)
  y <- model.response(frame)
  if (is.character(y) || is.logical(y)) {
    y <- factor(y)
  }
  fields <- c(frame_fields(frame, x), list(
    call = call, x = with_row_names(x, NULL), y = with_row_names(y, NULL),
    kernel = as_kernel(kernel), lambda = lambda, residual = residual,
    options = model_options(list(...), form)
  ))
  new_ridge(fields, make_ridge(fields))
}

make_ridge <- function(fields) {
  require_data(fields)
  classes <- is.factor(fields$y)
  fit <- if (classes) invaskit_ridge_fit_classes else invaskit_ridge_fit
  fit(session$context, fields$x, if (classes) as.integer(fields$y) else fields$y,
      kernel_handle(fields$kernel), fields$lambda, fields$residual, options_handle(fields$options))
}

new_ridge <- function(fields, handle) {
  fields$lambda <- invaskit_ridge_get(handle, "lambda")
  if (invaskit_ridge_get(handle, "classes") > 0) {
    fields$labels <- invaskit_ridge_classes(handle)
    fields$levels <- if (is.null(fields$y)) as.character(fields$labels) else levels(fields$y)
  }
  fields$state <- new_state("ridge", handle)
  structure(fields, class = "invaskit_ridge")
}

refit <- function(object, lambda, residual = 1e-6, ...) {
  handle <- handle_of(object, "ridge")
  fields <- unclass(object)
  fields$residual <- residual
  fields$options[names(list(...))] <- list(...)
  if (!is.null(fields$call)) {
    fields$call$lambda <- lambda
  }
  new_ridge(fields, invaskit_ridge_refit(handle, lambda, residual, options_handle(fields$options)))
}

# The Gaussian process whose mean is this regression: y ~ N(0, s (K + lambda I)), at the scale
# s = y'w / n of greatest likelihood. It is made at its first use, and not saved.
ridge_process <- function(object) {
  state <- object$state
  scale <- ridge_scale(object)
  if (!ikr_is_live(state$process)) {
    kernel <- read_kernel(kernel_handle(object$kernel), object$kernel)
    for (term in seq_along(kernel)) {
      kernel[[term]]$parameters$variance <- scale * kernel[[term]]$parameters$variance
    }
    fields <- list(x = object$x, y = object$y, design = matrix(0, nrow(object$x), 0),
                   kernel = kernel, options = object$options)
    state$process <- make_gp(fields, scale * object$lambda, invaskit_gp_create)
  }
  state$process
}

ridge_scale <- function(object) {
  require_data(object)
  if (is.factor(object$y) || NCOL(object$y) != 1) {
    refuse("only a regression on one numeric response has a likelihood and variances")
  }
  mean(object$y * invaskit_ridge_weights(handle_of(object)))
}
