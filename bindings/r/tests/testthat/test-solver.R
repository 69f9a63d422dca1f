n <- 700
x <- random_points(n)
b <- matrix(rnorm(2 * n), n, dimnames = list(NULL, c("u", "v")))
dense <- dense_kernel(x)
shifted <- dense + diag(0.1, n)
k <- kernel_matrix(x, same_kernel(), tolerance = 1e-10, leaf_size = 64)
factors <- factorize(k, 0.1)

test_that("products, solves and determinants are those of the dense matrix", {
  expect_identical(dim(k), dim(dense))
  expect_equal(k %*% b, dense %*% b)
  expect_equal(k %*% seq_len(n), dense %*% seq_len(n))
  expect_equal(solve(factors, b), solve(shifted, b), tolerance = 1e-6)
  expect_equal(solve(factors, b[, 1]), solve(shifted, b[, 1]), tolerance = 1e-6)
  expect_equal(determinant(factors), determinant(shifted))
  lambda <- runif(n, 0.1, 1)
  expect_equal(solve(factorize(k, lambda), b), solve(dense + diag(lambda), b), tolerance = 1e-6)
  expect_identical(dim(solve(factors, b[, 0])), c(700L, 0L))
  expect_equal(det(factorize(kernel_matrix(5L, kernel_gaussian()), 1)), 2)
  expect_output(show(k), "700 points")
  expect_output(print(factors), "Symmetric form")
})

test_that("a function that declares nothing need not be symmetric", {
  skewed <- function(x, y) dense_kernel(x, y) * (1 + x[, 1])
  tree <- point_tree(as.data.frame(x), leaf_size = 64)
  general <- factorize(kernel_matrix(tree, skewed, tolerance = 1e-10), 0.1)
  expect_equal(solve(general, b), solve(skewed(x, x) + diag(0.1, n), b), tolerance = 1e-6)
  expect_error(inverse_diagonal(general), class = "invaskit_error_unsupported")
  expect_output(print(tree), "700 points in 2 dimensions")
})

test_that("sums agree at the data and at new points", {
  new <- random_points(30, seed = 2)
  expect_equal(kernel_sum(x, same_kernel(), b, new), dense_kernel(new, x) %*% b)
  expect_equal(treecode(k, b), dense %*% b)
  expect_equal(treecode(k, b, new), dense_kernel(new, x) %*% b, tolerance = 1e-3)
  expect_refusal(treecode(k, b, cbind(new, 1)), "must have 2 columns")
})

test_that("iterations reach their residual or warn", {
  solved <- iterate(k, b, 0.1, factors, residual = 1e-12)
  expect_equal(solved$x, solve(shifted, b), tolerance = 1e-9)
  expect_true(all(solved$iterations %in% 1:3) && all(solved$residuals <= 1e-12))
  expect_equal(relative_residual(k, b, 0.5 * solved$x, 0.1), c(0.5, 0.5))
  expect_warning(iterate(k, b, 0.1, max_iterations = 2), class = "invaskit_warning_not_converged")
  expect_lt(matvec_error(k), 1e-8)
  expect_lt(inverse_error(factors), 1e-10)
})

test_that("the square root and the inverse's diagonal are right", {
  expect_equal(sqrt_apply(factors, sqrt_apply(factors, b, transpose = TRUE)), shifted %*% b)
  expect_equal(sqrt_apply(factors, sqrt_apply(factors, b), inverse = TRUE), b)
  precision <- diag(solve(shifted))
  expect_equal(inverse_diagonal(factors), precision, tolerance = 1e-6)
  expect_equal(leave_one_out(factors, b[, 1]), tolerance = 1e-6, list(
    residuals = solve(shifted, b[, 1]) / precision, variances = 1 / precision,
    degrees_of_freedom = n - 0.1 * sum(precision)
  ))
  whitened <- backsolve(chol(shifted), as.matrix(simulate(factors, 20, 1)), transpose = TRUE)
  expect_equal(mean(whitened^2), 1, tolerance = 0.05)
})

test_that("statuses become conditions that name the user's call", {
  rough <- kernel_matrix(x, same_kernel(), max_rank = 2, leaf_size = 32)
  expect_warning(factorize(rough, 1e-3), class = "invaskit_warning_inaccurate")
  error <- expect_error(kernel_matrix(x, same_kernel(), tolerence = 1), "tolerance",
                        class = "invaskit_error_option")
  expect_identical(error$status, -2L)
  expect_identical(conditionCall(error)[[1]], quote(kernel_matrix))
})

test_that("results and the settings in force are listed", {
  expect_identical(invaskit_result(factors)[c("n", "d")], c(n = 700, d = ncol(x)))
  expect_identical(invaskit_result(k)[["max_rank"]], invaskit_result(k, "max_rank")[[1]])
  expect_named(invaskit_info(), c("version", "abi_version", "simd", "threads", "pin",
                                  "memory_limit", "placement"))
})
