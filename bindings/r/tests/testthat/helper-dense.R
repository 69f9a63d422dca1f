# Dense references, computed without the library.

distances <- function(x, y = x) {
  sqrt(Reduce(`+`, lapply(seq_len(ncol(x)), function(k) outer(x[, k], y[, k], "-")^2)))
}

# The exponential kernel that most tests use, as a function and as the library's own.
dense_kernel <- function(x, y = x) 2 * exp(-distances(x, y) / 0.3)
same_kernel <- function() kernel_exponential(lengthscale = 0.3, variance = 2)

random_points <- function(n, seed = 1) {
  set.seed(seed)
  matrix(runif(2 * n), n)
}

survey <- function(n = 400, seed = 1) {
  x <- random_points(n, seed)
  soil <- factor(sample(c("clay", "loam", "sand"), n, replace = TRUE))
  field <- drop(rnorm(n) %*% chol(dense_kernel(x) + diag(0.1, n)))
  data.frame(x = x[, 1], y = x[, 2], soil, z = 3 + as.integer(soil) + field)
}

survey_gp <- function(data = survey(), formula = z ~ soil, kernel = same_kernel(), nugget = 0.1,
                      ...) {
  gp(formula, data, ~ x + y, kernel, nugget, estimate = FALSE, tolerance = 1e-10, leaf_size = 64,
     ...)
}

dense_gp <- function(data, nugget = 0.1) {
  x <- cbind(data$x, data$y)
  design <- model.matrix(~soil, data)
  inverse <- solve(dense_kernel(x) + diag(nugget, nrow(x)))
  covariance <- solve(t(design) %*% inverse %*% design)
  beta <- drop(covariance %*% t(design) %*% inverse %*% data$z)
  centred <- drop(data$z - design %*% beta)
  alpha <- drop(inverse %*% centred)
  log_det <- -c(determinant(inverse)$modulus)
  krige <- function(new) {
    cross <- dense_kernel(cbind(new$x, new$y), x)
    new_design <- model.matrix(~soil, new)
    gap <- new_design - cross %*% inverse %*% design
    variance <- 2 - rowSums(cross %*% inverse * cross) + rowSums(gap %*% covariance * gap)
    list(fit = drop(new_design %*% beta + cross %*% alpha), se.fit = sqrt(variance))
  }
  list(beta = beta, covariance = covariance, alpha = alpha, krige = krige,
       log_likelihood = -(sum(centred * alpha) + log_det + nrow(x) * log(2 * pi)) / 2)
}

reloaded <- function(object, ...) {
  file <- tempfile()
  on.exit(unlink(file))
  saveRDS(object, file, compress = FALSE, ...)
  readRDS(file)
}

with_config <- function(settings, code) {
  previous <- do.call(invaskit_config, settings)
  on.exit(do.call(invaskit_config, previous))
  code
}

expect_refusal <- function(code, pattern) {
  testthat::expect_error({{ code }}, pattern, class = "invaskit_error")
}
