data <- survey()
new <- survey(25, seed = 2)
x <- cbind(data$x, data$y)
cross <- dense_kernel(cbind(new$x, new$y), x)
inverse <- solve(dense_kernel(x) + diag(0.1, 400))
weights <- drop(inverse %*% data$z)
fit <- krr(z ~ x + y, data, same_kernel(), 0.1, residual = 1e-10, tolerance = 1e-10)

test_that("a regression follows the dense formulas", {
  expect_equal(unname(coef(fit)), weights)
  expect_equal(unname(predict(fit, new)), drop(cross %*% weights))
  expect_equal(unname(residuals(fit)), 0.1 * weights)
  expect_equal(unname(coef(refit(fit, 1, residual = 1e-10))),
               solve(dense_kernel(x) + diag(400), data$z))
  both <- krr(cbind(z, minus = -z) ~ x + y, data, same_kernel(), 0.1, residual = 1e-10)
  expect_equal(predict(both, new), cbind(z = predict(fit, new), minus = -predict(fit, new)))
})

test_that("its errors and likelihood are those of the scaled process", {
  scale <- mean(data$z * weights)
  errors <- sqrt(scale * (2 - rowSums(cross %*% inverse * cross)))
  expect_equal(unname(predict(fit, new, se.fit = TRUE)$se.fit), errors, tolerance = 1e-6)
  expect_equal(c(logLik(fit)),
               (c(determinant(inverse)$modulus) - 400 * (1 + log(2 * pi * scale))) / 2)
  expect_equal(unname(vcov(fit)), scale * inverse, tolerance = 1e-6)
  expect_equal(vcov(fit, which = c(9, 4)), vcov(fit)[c(9, 4), c(9, 4)])
  draws <- as.matrix(simulate(fit, 2000, seed = 1, newdata = new))
  expect_equal(mean(((draws - predict(fit, new)) / errors)^2), 1, tolerance = 0.05)
})

test_that("a classifier gives the levels of its response", {
  classifier <- krr(soil ~ x + y, data, same_kernel(), 0.1, residual = 1e-10)
  targets <- 2 * outer(as.integer(data$soil), 1:3, "==") - 1
  scores <- cross %*% inverse %*% targets
  expect_equal(unname(predict(classifier, new, type = "score")), scores)
  expect_identical(unname(predict(classifier, new)),
                   factor(max.col(scores, "first"), 1:3, levels(data$soil)))
  expect_equal(unname(residuals(classifier)), 0.1 * inverse %*% targets)
  expect_refusal(logLik(classifier), "one numeric response")
  binary <- krr(x > 0.5 ~ x + y, data, same_kernel(), 0.1, residual = 1e-10)
  expect_equal(unname(residuals(binary)), drop(0.1 * inverse %*% sign(data$x - 0.5)))
  expect_output(print(summary(binary)), "misclassified")
})

test_that("missing values are handled as by lm", {
  data$x[2] <- data$z[4] <- NA
  pdf(NULL)
  on.exit(dev.off())
  for (formula in c(z ~ x + y, z > 5 ~ x + y)) {
    excluded <- krr(formula, data, same_kernel(), 0.1, na.action = na.exclude)
    expect_named(which(is.na(residuals(excluded))), c("2", "4"))
    expect_named(which(is.na(predict(excluded, data))), "2")
    expect_output(print(summary(excluded)), "398 observations")
    expect_silent(plot(excluded))
  }
})

test_that("the option form is not taken for the formula", {
  data <- survey(100)
  expect_equal(coef(krr(z ~ x + y, data, same_kernel(), 0.1, 1e-9, form = "one-sided")),
               coef(krr(z ~ x + y, data, same_kernel(), 0.1, 1e-9)), tolerance = 1e-6)
  expect_refusal(krr(z ~ x + y, data, same_kernel(), 0.1, form = "round"), "one of auto")
  expect_refusal(survey_gp(data, formula = z ~ 1, form = "one-sided"), "symmetric form")
})
