# Fitting Gaussian processes.

gp <- function(formula, data = NULL, coords, kernel = kernel_matern(), nugget = NULL,
               estimate = TRUE, subset, na.action, ..., form = NULL) {
  call <- match.call()
  if (missing(coords) || !inherits(coords, "formula") || length(coords) != 2) {
    refuse("coords must be a formula without a response, as in ~ x + y")
  }
  if (!as_flag(estimate, "estimate") && is.null(nugget)) {
    refuse("estimate = FALSE needs a nugget, which may be 0")
  }
  places <- model.frame(coords, data, na.action = na.pass)
  extras <- list(coords = coordinates_of(places))
  extras$nugget <- if (length(nugget) > 1) nugget
  frame <- model_frame(call, parent.frame(), formula, data, extras)
  fields <- c(gp_data(frame), list(
    call = call, coords = attr(places, "terms"), kernel = as_kernel(kernel), estimate = estimate,
    nugget_weights = frame[["(nugget)"]], options = model_options(list(...), form)
  ))
  start <- if (length(nugget) > 1) fields$nugget_weights else if (is.null(nugget)) double() else
    nugget
  new_gp(fields, make_gp(fields, start, if (estimate) invaskit_gp_fit else invaskit_gp_create))
}

# Columns of the design that depend on earlier ones are dropped, as lm drops them.
gp_data <- function(frame) {
  y <- model.response(frame)
  if (!is.numeric(y) || NCOL(y) != 1) {
    refuse("the response must be one numeric variable")
  }
  design <- model.matrix(attr(frame, "terms"), frame)
  if (!all(is.finite(design))) {
    refuse("the terms of the formula have missing or infinite values")
  }
  decomposition <- qr(design)
  kept <- seq_len(ncol(design)) %in% decomposition$pivot[seq_len(decomposition$rank)]
  c(frame_fields(frame, design), list(
    x = frame[["(coords)"]], y = as.vector(y), offset = model.offset(frame),
    design = unname(design[, kept, drop = FALSE]), kept = setNames(kept, colnames(design))
  ))
}

make_gp <- function(fields, nugget, maker) {
  options <- options_handle(fields$options)
  tree <- invaskit_tree_create(session$context, fields$x, options)
  y <- if (is.null(fields$offset)) fields$y else fields$y - fields$offset
  maker(tree, kernel_handle(fields$kernel, covariance = TRUE), nugget, y, fields$design, options)
}

# With a nugget for each point, the parameter "nugget" is a factor on them all, which starts at 1.
remake_gp <- function(object) {
  require_data(object)
  if (is.null(object$nugget_weights)) {
    return(make_gp(object, object$nugget, invaskit_gp_create))
  }
  invaskit_gp_update(make_gp(object, object$nugget_weights, invaskit_gp_create), object$parameters)
}

new_gp <- function(fields, handle) {
  values <- invaskit_gp_parameters(handle)
  names(values) <- vapply(seq_along(values) - 1, invaskit_gp_parameter_name, "", gp = handle)
  fields$parameters <- values
  fields$kernel <- read_kernel(invaskit_gp_kernel(handle), fields$kernel)
  fields$nugget <- values[["nugget"]] *
    if (is.null(fields$nugget_weights)) 1 else fields$nugget_weights
  if (is.null(fields$kept)) {
    fields$kept <- rep(TRUE, invaskit_gp_get(handle, "p"))
  }
  fields$state <- new_state("gp", handle)
  structure(fields, class = "invaskit_gp")
}

update_parameters <- function(object, values) {
  handle <- handle_of(object, "gp")
  if (!is.null(names(values))) {
    unknown <- setdiff(names(values), names(object$parameters))
    if (length(unknown) > 0) {
      refuse("the model has no parameter \"", unknown[1], "\"; it has ",
             toString(names(object$parameters)))
    }
    values <- replace(object$parameters, names(values), values)
  }
  new_gp(unclass(object), invaskit_gp_update(handle, values))
}

likelihood_gradient <- function(object) {
  setNames(invaskit_gp_gradient(handle_of(object, "gp")), names(object$parameters))
}
