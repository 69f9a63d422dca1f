x <- random_points(60)
r <- distances(x)
entries <- function(kernel) kernel_sum(x, kernel, diag(60))

test_that("each family follows its formula", {
  expect_equal(entries(kernel_gaussian(0.3, 2)), 2 * exp(-r^2 / 0.18))
  expect_equal(entries(kernel_exponential(range = 0.3)), exp(-r / 0.3))
  expect_equal(entries(kernel_matern(0.3)), (1 + sqrt(3) * r / 0.3) * exp(-sqrt(3) * r / 0.3))
  expect_equal(entries(kernel_matern(range = 1, smoothness = 2.5)), (1 + r + r^2 / 3) * exp(-r))
  expect_equal(entries(kernel_rational_quadratic(alpha = 2)), (1 + r^2 / 4)^-2)
  expect_equal(entries(kernel_polynomial(degree = 3L, offset = 0.5)), (x %*% t(x) + 0.5)^3)
  expect_equal(entries(kernel_exponential(c(1, 2))), exp(-distances(x %*% diag(c(1, 0.5)))))
  widths <- seq(1, 2, length.out = 60)
  expect_equal(entries(kernel_exponential(bandwidths = widths)), exp(-sweep(r, 2, widths, "/")))
})

test_that("kernels and functions add", {
  expected <- exp(-r^2 / 2) + dense_kernel(x)
  expect_equal(entries(kernel_gaussian() + same_kernel()), expected)
  expect_equal(entries(kernel_gaussian() + dense_kernel), expected)
  expect_equal(entries(kernel_function(dense_kernel, variance = 3)), 3 * dense_kernel(x))
  expect_output(print(kernel_gaussian() + kernel_matern(c(1, 2))),
                "gaussian() + matern(lengthscale = c(1, 2))", fixed = TRUE)
})

test_that("a bad kernel is refused when it is made", {
  expect_refusal(kernel_gaussian(-1), "lengthscale")
  expect_refusal(kernel_gaussian(NA), "lengthscale")
  expect_refusal(kernel_gaussian("wide"), "lengthscale must be numeric")
  expect_refusal(kernel_matern(1, range = 1), "not both")
  expect_refusal(kernel_matern(fixed = "lenghtscale"), "lengthscale")
  expect_refusal(kernel_matern(bounds = list(variance = 1)), "pairs")
  expect_refusal(kernel_function(3), "function")
  expect_refusal(kernel_gaussian() + 1, "must be a kernel")
  expect_refusal(Reduce(`+`, rep(list(kernel_gaussian()), 9)), "at most 8")
})
