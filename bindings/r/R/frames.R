# From formulas and data to the arrays of a model, treating missing values as lm does.

# The model frame of a call to gp() or krr(). `extras` are further columns, whose missing values
# count too. `formula` and `data` are passed as values, so that they are evaluated only once.
model_frame <- function(call, caller, formula, data, extras = list()) {
  if (!inherits(formula, "formula") || length(formula) != 3) {
    refuse("formula must have a response, as in z ~ 1")
  }
  call <- call[c(1, match(c("subset", "na.action"), names(call), 0))]
  call[[1]] <- quote(stats::model.frame)
  arguments <- list(formula = quote(.formula), data = quote(.data), drop.unused.levels = TRUE)
  call <- as.call(c(as.list(call), arguments, extras))
  frame <- eval(call, list(.formula = formula, .data = data), caller)
  if (nrow(frame) == 0) {
    refuse("no rows are left once those with missing values are dropped")
  }
  frame
}

# The option `form` is an argument of its own, or R would take it as short for `formula`.
model_options <- function(options, form) {
  options[["form"]] <- form
  options
}

# What a model keeps of its frame, under the names that lm uses.
frame_fields <- function(frame, columns) {
  list(
    terms = attr(frame, "terms"), xlevels = .getXlevels(attr(frame, "terms"), frame),
    contrasts = attr(columns, "contrasts"), na.action = attr(frame, "na.action"),
    row_names = attr(frame, "row.names")
  )
}

new_frame <- function(terms, newdata, xlevels = NULL) {
  terms <- delete.response(terms)
  frame <- model.frame(terms, newdata, na.action = na.pass, xlev = xlevels)
  .checkMFClasses(attr(terms, "dataClasses"), frame)
  frame
}

# A frame also holds the variables that its formula takes out, as in ~ . - z.
coordinates_of <- function(frame) {
  used <- rowSums(as.matrix(attr(attr(frame, "terms"), "factors"))) > 0
  as_points(frame[which(used)], "coords")
}

new_columns <- function(object, frame) {
  model.matrix(attr(frame, "terms"), frame, contrasts.arg = object$contrasts)
}

# Values of the rows in the fit, named, and padded with NA under na.exclude.
by_observation <- function(object, values) {
  naresid(object$na.action, with_row_names(values, object$row_names))
}

with_row_names <- function(values, names) {
  if (is.matrix(values)) rownames(values) <- names else names(values) <- names
  values
}

# The places to predict at, less the rows with missing values. `restore` puts those back as NA.
complete_sites <- function(x, design = NULL, offset = NULL, names = NULL) {
  x <- as.matrix(x)
  design <- if (is.null(design)) matrix(0, nrow(x), 0) else as.matrix(design)
  if (nrow(design) != nrow(x)) {
    refuse("the design has ", nrow(design), " rows and the coordinates have ", nrow(x))
  }
  complete <- rowSums(is.na(x)) + rowSums(is.na(cbind(design, offset))) == 0
  source <- ifelse(complete, cumsum(complete), NA_integer_)
  restore <- function(values) {
    with_row_names(if (is.matrix(values)) values[source, , drop = FALSE] else values[source], names)
  }
  list(x = x[complete, , drop = FALSE], design = design[complete, , drop = FALSE],
       offset = if (is.null(offset)) 0 else offset[complete], restore = restore)
}

own_sites <- function(object) {
  require_data(object)
  sites <- complete_sites(object$x, object$design, object$offset)
  sites$restore <- function(values) by_observation(object, values)
  sites
}

require_data <- function(object) {
  if (is.null(object$x)) {
    refuse("a model from load_native() has no data in R; saveRDS() keeps a model whole")
  }
}

print_call <- function(call) {
  if (!is.null(call)) {
    cat("Call:", deparse(call, nlines = 10), "", sep = "\n")
  }
}

print_dropped <- function(na.action) {
  if (!is.null(na.action)) {
    cat("(", naprint(na.action), ")\n", sep = "")
  }
}

# Predictions against the data, and a normal quantile plot of their errors.
plot_errors <- function(predicted, observed, errors, labels, ...) {
  previous <- graphics::par(mfrow = c(1, 2))
  on.exit(graphics::par(previous))
  plot(predicted, observed, xlab = labels[1], ylab = "Observed", ...)
  graphics::abline(0, 1, lty = 2)
  qqnorm(errors, ylab = labels[2], main = NULL)
  qqline(errors, lty = 2)
}
