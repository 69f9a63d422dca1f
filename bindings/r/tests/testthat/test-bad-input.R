x <- random_points(100)
k <- kernel_matrix(x, same_kernel())
factors <- factorize(k, 0.1)

test_that("wrong sizes, types and missing values are errors", {
  expect_refusal(k %*% 1:99, "must have 100 values, not 99")
  expect_refusal(solve(factors, matrix(0, 2, 100)), "must have 100 rows, not 2")
  expect_refusal(solve(factors, array(0, c(100, 1, 1))), "vector or matrix")
  expect_refusal(solve(factors, factor(1:100)), "numeric")
  expect_refusal(solve(factors, c(1:99, NA)), "NaN")
  expect_refusal(solve(k, x), "factorize")
  expect_refusal(kernel_matrix(x, kernel_gaussian), "parentheses")
  expect_refusal(gp(z ~ 1, survey(), ~1), "coords")
  expect_refusal(factorize(k, 1:2), "lambda")
  expect_refusal(factorize(k, -1), "negative")
  expect_refusal(kernel_matrix(rbind(x, NA), same_kernel()), "NaN")
  expect_refusal(kernel_matrix(x[0, ], same_kernel()), "at least one point")
  expect_refusal(kernel_matrix(iris, same_kernel()), "Species")
  expect_refusal(kernel_matrix(x, kernel_gaussian(1:3)), "lengthscale")
  expect_refusal(kernel_matrix(x, same_kernel(), 1e-3), "name")
  expect_refusal(kernel_matrix(x, same_kernel(), leaf_size = 2.5), "leaf_size")
  expect_refusal(kernel_matrix(x, same_kernel(), threads = 1), "invaskit_config")
  expect_refusal(iterate(k, x, 0.1, preconditioner = k), "preconditioner must come from factorize")
  expect_refusal(iterate(k, x, 0.1, factorize(kernel_matrix(1:5, same_kernel()), 1)), "precond")
  expect_refusal(relative_residual(k, x, x[, 1], 0.1), "must have 2 columns")
  expect_refusal(simulate(factors, -1), "negative")
  expect_refusal(gp(z ~ 1, survey(), "x"), "coords")
  expect_refusal(gp(soil ~ 1, survey(), ~x), "numeric")
  expect_refusal(gp(z ~ 1, survey(), ~x, estimate = FALSE), "nugget")
})

test_that("integers pass with 64 bits", {
  draw <- function(seed) invaskit_simulate(handle_of(factors), seed, 1)
  expect_false(identical(draw(2^40), draw(2^41)))
  expect_refusal(draw(2^63), "whole number")
  labels <- c(-2^40, 2^52 + 1)
  ridge <- invaskit_ridge_fit_classes(session$context, 1:2, labels, kernel_handle(same_kernel()),
                                      1, 1e-6, NULL)
  expect_identical(invaskit_ridge_classes(ridge), labels)
})

test_that("a released object is an error, and what was made from it lives on", {
  own <- kernel_matrix(x, same_kernel())
  copy <- own
  kept <- factorize(own, 0.1)
  release(own)
  release(own)
  expect_refusal(copy %*% x, "released")
  expect_refusal(reloaded(own) %*% x, "released")
  expect_identical(solve(kept, x), solve(factors, x))
  handle <- handle_of(kept)
  expect_refusal(invaskit_solve(reloaded(handle), x), "released or saved")
  expect_refusal(invaskit_matvec(handle, x), "kind invaskit_matrix")
  release(kept)
  expect_refusal(invaskit_solve(handle, x), "released or saved")
})

test_that("the collector gives the library's memory back", {
  skip_if_not(file.exists("/proc/self/status"))
  megabytes <- function() {
    gc()
    as.numeric(gsub("\\D", "", grep("^VmRSS", readLines("/proc/self/status"), value = TRUE))) / 1024
  }
  wide <- matrix(rnorm(5e6), 100)
  point_tree(wide)
  before <- megabytes()
  tree <- point_tree(wide)
  expect_gt(megabytes() - before, 30)
  rm(tree)
  expect_lt(megabytes() - before, 10)
})

test_that("garbage does not use up the memory limit", {
  wide <- matrix(rnorm(1e6), 100)
  with_config(list(memory_limit = 6e7, threads = 1), {
    kept <- list()
    expect_error(for (i in 1:20) kept[[i]] <- point_tree(wide), class = "invaskit_error_memory")
    expect_gt(length(kept), 0)
    rm(kept)
    for (i in 1:10) expect_s3_class(point_tree(wide), "invaskit_tree")
  })
})

test_that("no wrapper is brought down by any wrong argument", {
  data <- survey(100)
  design <- model.matrix(~soil, data)
  right <- list(
    context = session$context, tree = handle_of(k@tree), matrix = handle_of(k),
    factors = handle_of(factors), preconditioner = NULL, gp = handle_of(survey_gp(data)),
    ridge = handle_of(krr(soil ~ x + y, data, same_kernel(), 1)), options = options_handle(list()),
    kernel = kernel_handle(same_kernel()), n = x, m = x, nrhs = x, x = x, y = data$z, p = design,
    design = design, labels = rep(1:2, 50), values = c(1, 1, 1), name = "n", residual = 0.1,
    normals = NULL, block = dense_kernel, size = as.raw(1:99)
  )
  wrong <- list(NULL, NA, -1L, 1e300, double(), 1:7, matrix(1, 101, 3), NA_character_, list(1), sum,
                raw(), quote(a), new("externalptr"), reloaded(right$tree), right$tree)
  wrappers <- Filter(function(f) inherits(f, "SWIGFunction"), as.list(asNamespace("invaskit")))
  wrappers <- wrappers[!grepl("_destroy$|_context_(set|configure)", names(wrappers))]
  outcomes <- character()
  for (wrapper in wrappers) {
    names <- setdiff(names(formals(wrapper)), ".copy")
    arguments <- lapply(names, function(name) if (name %in% names(right)) right[[name]] else 1)
    for (position in seq_along(arguments)) {
      outcomes <- c(outcomes, vapply(wrong, FUN.VALUE = "", function(value) {
        tryCatch({
          do.call(wrapper, replace(arguments, position, list(value)), quote = TRUE)
          "accepted"
        }, invaskit_error = function(e) "refused", invaskit_warning = function(w) "accepted")
      }))
    }
  }
  expect_gt(sum(outcomes == "refused"), 2500)
})

test_that("the handwritten layer reaches every wrapper", {
  functions <- Filter(is.function, as.list(asNamespace("invaskit"), all.names = TRUE))
  functions$product <- methods::getMethod("%*%", c("invaskit_matrix", "ANY"))
  raw <- vapply(functions, inherits, TRUE, "SWIGFunction")
  used <- unlist(lapply(functions[!raw], function(f) all.names(body(f))))
  # The runtime reads the message, and finalizers destroy the handles that users never hold.
  expect_setequal(setdiff(names(functions)[raw], used), c(
    "invaskit_last_error", "invaskit_context_destroy", "invaskit_options_destroy",
    "invaskit_kernel_destroy"
  ))
})
