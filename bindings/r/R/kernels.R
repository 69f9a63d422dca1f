# A kernel is plain R data, a list of terms, and gets a handle only for the length of a call.
# A parameter left NULL has the library's default, or in a fit starts from the data.

kernel_gaussian <- function(lengthscale = NULL, variance = NULL, bandwidths = NULL,
                            fixed = NULL, bounds = NULL) {
  new_kernel("gaussian", environment())
}

kernel_exponential <- function(lengthscale = NULL, variance = NULL, range = NULL,
                               bandwidths = NULL, fixed = NULL, bounds = NULL) {
  new_kernel("exponential", environment())
}

kernel_matern <- function(lengthscale = NULL, variance = NULL, smoothness = NULL, range = NULL,
                          bandwidths = NULL, fixed = NULL, bounds = NULL) {
  new_kernel("matern", environment())
}

kernel_rational_quadratic <- function(lengthscale = NULL, variance = NULL, alpha = NULL,
                                      bandwidths = NULL, fixed = NULL, bounds = NULL) {
  new_kernel("rational_quadratic", environment())
}

kernel_polynomial <- function(lengthscale = NULL, variance = NULL, degree = NULL, offset = NULL,
                              fixed = NULL, bounds = NULL) {
  new_kernel("polynomial", environment())
}

kernel_function <- function(fun, variance = NULL, symmetric = NA, fixed = NULL, bounds = NULL) {
  if (!identical(symmetric, NA)) {
    as_flag(symmetric, "symmetric, if not NA,")
  }
  new_kernel("callback", environment())
}

parameter_names <- function(family) {
  maker <- if (family == "callback") kernel_function else get(paste0("kernel_", family))
  setdiff(names(formals(maker)), c("fun", "symmetric", "fixed", "bounds"))
}

new_kernel <- function(family, arguments) {
  parameters <- Filter(Negate(is.null), mget(parameter_names(family), arguments))
  for (name in names(Filter(Negate(is.numeric), parameters))) {
    refuse(name, " must be numeric")
  }
  if (all(c("lengthscale", "range") %in% names(parameters))) {
    refuse("give lengthscale or range, not both")
  }
  fixed <- arguments$fixed
  if (is.character(fixed)) {
    fixed <- setNames(rep(TRUE, length(fixed)), fixed)
  }
  if (!is_named(fixed)) {
    refuse("fixed must be names of parameters, or a named vector of TRUE and FALSE")
  }
  if (!is_named(arguments$bounds) || any(lengths(arguments$bounds) != 2)) {
    refuse("bounds must be a named list of pairs c(lower, upper)")
  }
  checked_kernel(list(list(
    family = family, parameters = parameters, fixed = fixed, bounds = arguments$bounds,
    fun = arguments$fun, symmetric = arguments$symmetric
  )))
}

# The library judges the values, now rather than at their first use.
checked_kernel <- function(terms) {
  kernel <- structure(terms, class = "invaskit_kernel")
  kernel_handle(kernel)
  kernel
}

as_kernel <- function(kernel) {
  if (is.function(kernel)) {
    if (identical(environment(kernel), topenv())) {
      refuse("kernel needs parentheses: kernel_matern(), not kernel_matern")
    }
    return(kernel_function(kernel))
  }
  if (!inherits(kernel, "invaskit_kernel")) {
    refuse("kernel must be a kernel such as kernel_matern(), or a function of two matrices")
  }
  kernel
}

`+.invaskit_kernel` <- function(e1, e2) {
  checked_kernel(c(unclass(as_kernel(e1)), unclass(as_kernel(e2))))
}

# An R function that declares nothing counts as symmetric only where it serves as a covariance.
kernel_handle <- function(kernel, covariance = FALSE) {
  Reduce(invaskit_kernel_create_sum, lapply(as_kernel(kernel), term_handle, covariance))
}

term_handle <- function(term, covariance) {
  handle <- if (term$family == "callback") {
    symmetric <- if (is.na(term$symmetric)) covariance else term$symmetric
    invaskit_kernel_create_callback(term$fun, symmetric * constant("KERNEL_SYMMETRIC"))
  } else {
    invaskit_kernel_create(term$family)
  }
  for (name in names(term$parameters)) {
    invaskit_kernel_set(handle, name, term$parameters[[name]])
  }
  for (name in names(term$bounds)) {
    invaskit_kernel_bound(handle, name, term$bounds[[name]][1], term$bounds[[name]][2])
  }
  for (name in names(term$fixed)) {
    invaskit_kernel_fix(handle, name, term$fixed[[name]])
  }
  handle
}

# The kernel with the values that a handle has. `terms` brings what a handle cannot give back.
read_kernel <- function(handle, terms = NULL) {
  terms <- as.list(unclass(terms))
  index <- 1
  while (!is.null(family <- invaskit_kernel_family(handle, index))) {
    values <- sapply(parameter_names(family), simplify = FALSE, function(name) {
      invaskit_kernel_get(handle, paste0(index, ".", name))
    })
    term <- if (index <= length(terms)) terms[[index]] else list(family = family)
    term$parameters <- values[lengths(values) > 0]
    terms[[index]] <- term
    index <- index + 1
  }
  structure(terms, class = "invaskit_kernel")
}

count_free_parameters <- function(kernel) {
  sum(vapply(kernel, function(term) {
    held <- c(smoothness = TRUE, degree = TRUE, bandwidths = TRUE)
    held[names(term$fixed)] <- as.logical(term$fixed)
    sum(lengths(term$parameters)[!names(term$parameters) %in% names(which(held))])
  }, 0))
}

format.invaskit_kernel <- function(x, digits = 4, ...) {
  format_values <- function(values) {
    if (length(values) > 6) {
      return(paste0("<", length(values), " values>"))
    }
    text <- toString(signif(values, digits))
    if (length(values) > 1) paste0("c(", text, ")") else text
  }
  terms <- vapply(x, function(term) {
    values <- vapply(term$parameters, format_values, "")
    paste0(term$family, "(", toString(paste(names(values), "=", values, recycle0 = TRUE)), ")")
  }, "")
  paste(terms, collapse = " + ")
}

print.invaskit_kernel <- function(x, ...) {
  cat("Kernel:", format(x, ...), "\n")
  invisible(x)
}
