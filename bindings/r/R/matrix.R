# Trees, kernel matrices and their products.

as_points <- function(x, name) {
  if (is.data.frame(x)) {
    numeric <- vapply(x, is.numeric, TRUE)
    if (!all(numeric)) {
      refuse(name, " must be numeric, and ", names(x)[!numeric][1], " is not")
    }
    x <- do.call(cbind, as.list(x))
  }
  if (!is.numeric(x)) {
    refuse(name, " must be a numeric matrix, data frame or vector, with a point in each row")
  }
  x
}

# Columns that were computed from `input`, as a vector if that is one.
shaped_like <- function(columns, input) {
  if (!is.matrix(input)) {
    return(as.vector(columns))
  }
  colnames(columns) <- colnames(input)
  columns
}

point_tree <- function(x, ...) {
  new_tree(x, list(...))
}

new_tree <- function(x, options) {
  if (inherits(x, "invaskit_tree")) {
    return(x)
  }
  fields <- list(state = new_state("tree"), x = as_points(x, "x"), options = options)
  made(structure(fields, class = "invaskit_tree"))
}

make_tree <- function(object) {
  invaskit_tree_create(session$context, object$x, options_handle(object$options))
}

print.invaskit_tree <- function(x, ...) {
  cat("Tree of", result(x, "n"), "points in", result(x, "d"), "dimensions, with",
      result(x, "leaves"), "leaves\n")
  invisible(x)
}

# An S4 class, because %*% dispatches on S3 classes only from R 4.3 on.
setClass("invaskit_matrix",
         slots = c(state = "environment", tree = "ANY", kernel = "ANY", options = "list"))

kernel_matrix <- function(x, kernel, ...) {
  options <- list(...)
  made(new("invaskit_matrix", state = new_state("matrix"), kernel = as_kernel(kernel),
           tree = new_tree(x, options), options = options))
}

make_matrix <- function(object) {
  invaskit_skeletonize(
    handle_of(object@tree), kernel_handle(object@kernel), options_handle(object@options)
  )
}

dim.invaskit_matrix <- function(x) {
  rep(as.integer(result(x, "n")), 2)
}

solve.invaskit_matrix <- function(a, b, ...) {
  refuse("factor the matrix first: solve(factorize(a, lambda), b)")
}

setMethod("%*%", c("invaskit_matrix", "ANY"), function(x, y) {
  product <- invaskit_matvec(handle_of(x), y)
  if (is.matrix(y)) shaped_like(product, y) else product
})

setMethod("show", "invaskit_matrix", function(object) {
  cat("Kernel matrix of", nrow(object), "points:", format(object@kernel), "\n")
  cat(describe_storage(object), ", ranks up to ", result(object, "max_rank"), "\n", sep = "")
})

describe_storage <- function(object) {
  form <- if (result(object, "symmetric") == 1) "Symmetric" else "One-sided"
  sprintf("%s form, %.3g MB", form, result(object, "bytes") / 1e6)
}

kernel_sum <- function(x, kernel, weights, newdata = NULL, ...) {
  tree <- handle_of(new_tree(x, list(...)))
  sums <- if (is.null(newdata)) {
    invaskit_exact_matvec(tree, kernel_handle(kernel), weights)
  } else {
    invaskit_exact_predict(tree, kernel_handle(kernel), as_points(newdata, "newdata"), weights)
  }
  shaped_like(sums, weights)
}

treecode <- function(object, weights, newdata = NULL, corrected = TRUE) {
  handle <- handle_of(object, "matrix")
  as_flag(corrected, "corrected")
  sums <- if (is.null(newdata)) {
    invaskit_treecode_matvec(handle, corrected, weights)
  } else {
    invaskit_treecode_predict(handle, corrected, as_points(newdata, "newdata"), weights)
  }
  shaped_like(sums, weights)
}

iterate <- function(object, b, lambda, preconditioner = NULL, residual = 1e-8, ...) {
  if (!is.null(preconditioner)) {
    preconditioner <- handle_of(preconditioner, "factors", "preconditioner")
  }
  outcome <- invaskit_iterate(
    handle_of(object, "matrix"), lambda, preconditioner, residual, options_handle(list(...)), b
  )
  list(x = shaped_like(outcome$x, b), iterations = outcome$iterations,
       residuals = outcome$residuals)
}

matvec_error <- function(object, ...) {
  invaskit_matvec_error(handle_of(object, "matrix"), options_handle(list(...)))
}

relative_residual <- function(object, b, x, lambda, ...) {
  invaskit_residual(handle_of(object, "matrix"), lambda, options_handle(list(...)), b, x)
}
