# Factorizations of A = K + diag(lambda).

factorize <- function(object, ...) {
  UseMethod("factorize")
}

factorize.invaskit_matrix <- function(object, lambda, ...) {
  made(new_factors(list(matrix = object, lambda = lambda, options = list(...))))
}

factorize.invaskit_gp <- function(object, ...) {
  new_factors(list(model = object), invaskit_gp_factors(handle_of(object)))
}

new_factors <- function(fields, handle = NULL) {
  structure(c(fields, state = new_state("factors", handle)), class = "invaskit_factors")
}

make_factors <- function(object) {
  if (!is.null(object$model)) {
    return(invaskit_gp_factors(handle_of(object$model)))
  }
  invaskit_factor(handle_of(object$matrix), object$lambda, options_handle(object$options))
}

dim.invaskit_factors <- dim.invaskit_matrix

print.invaskit_factors <- function(x, ...) {
  cat("Factorization of a kernel matrix of", nrow(x), "points\n")
  cat(sprintf("%s, estimated residual %.2g\n", describe_storage(x), result(x, "residual_estimate")))
  invisible(x)
}

solve.invaskit_factors <- function(a, b, ...) {
  if (missing(b)) {
    refuse("b is missing; for the dense inverse pass diag(nrow(a))")
  }
  shaped_like(invaskit_solve(handle_of(a), b), b)
}

determinant.invaskit_factors <- function(x, logarithm = TRUE, ...) {
  parts <- invaskit_logdet(handle_of(x))
  modulus <- if (as_flag(logarithm, "logarithm")) parts$log_abs else exp(parts$log_abs)
  structure(list(modulus = structure(modulus, logarithm = logarithm), sign = parts$sign),
            class = "det")
}

sqrt_apply <- function(object, x, transpose = FALSE, inverse = FALSE) {
  flags <- as_flag(transpose, "transpose") * constant("SQRT_TRANSPOSE") +
    as_flag(inverse, "inverse") * constant("SQRT_INVERSE")
  shaped_like(invaskit_sqrt_apply(handle_of(object, "factors"), flags, x), x)
}

inverse_diagonal <- function(object) {
  invaskit_inverse_diagonal(handle_of(object, "factors"))
}

inverse_error <- function(object, ...) {
  invaskit_inverse_error(handle_of(object, "factors"), options_handle(list(...)))
}

leave_one_out <- function(object, ...) {
  UseMethod("leave_one_out")
}

leave_one_out.invaskit_factors <- function(object, y, ...) {
  invaskit_leave_one_out(handle_of(object), y)
}

leave_one_out.invaskit_gp <- function(object, ...) {
  parts <- invaskit_gp_leave_one_out(handle_of(object))
  parts$residuals <- by_observation(object, parts$residuals)
  parts$variances <- by_observation(object, parts$variances)
  parts
}

simulate.invaskit_factors <- function(object, nsim = 1, seed = NULL, ...) {
  simulation(seed, function(library_seed) invaskit_simulate(handle_of(object), library_seed, nsim))
}

# Follows the contract of stats::simulate. `draw` gets a seed from R's generator.
simulation <- function(seed, draw) {
  if (!exists(".Random.seed", globalenv(), inherits = FALSE)) {
    runif(1)
  }
  before <- get(".Random.seed", globalenv())
  if (!is.null(seed)) {
    set.seed(seed)
    on.exit(list2env(list(.Random.seed = before), globalenv()))
  }
  draws <- as.data.frame(draw(sample.int(2^50, 1)))
  names(draws) <- sprintf("sim_%d", seq_along(draws))
  structure(draws, seed = if (is.null(seed)) before else structure(seed, kind = as.list(RNGkind())))
}
