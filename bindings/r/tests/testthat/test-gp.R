data <- survey()
new <- survey(25, seed = 2)
fit <- survey_gp(data)
dense <- dense_gp(data)

test_that("each method follows its dense formula", {
  expect_equal(coef(fit), dense$beta, tolerance = 1e-6)
  expect_equal(vcov(fit), dense$covariance, tolerance = 1e-6)
  expect_equal(c(logLik(fit)), dense$log_likelihood)
  expect_equal(attr(logLik(fit), "df"), 3)
  expect_equal(unname(residuals(fit)), 0.1 * dense$alpha, tolerance = 1e-6)
  expect_equal(predict(fit, new, se.fit = TRUE), dense$krige(new), tolerance = 1e-6)
  expect_equal(predict(fit), fitted(fit), tolerance = 1e-6)
  alone <- dense_gp(data[-1, ])$krige(data[1, ])
  expect_equal(leave_one_out(fit)$residuals[1], data$z[1] - alone$fit, tolerance = 1e-6)
  expect_equal(solve(factorize(fit), data$z - drop(model.matrix(~soil, data) %*% dense$beta)),
               dense$alpha, tolerance = 1e-6)
})

test_that("a function serves as a covariance", {
  expect_equal(predict(survey_gp(data, kernel = dense_kernel), new, se.fit = TRUE),
               dense$krige(new), tolerance = 1e-6)
})

test_that("missing values are handled as by lm", {
  data$z[3] <- data$x[7] <- data$soil[11] <- NA
  nugget <- replace(seq(0.1, 0.2, length.out = 400), 20, NA)
  gone <- c(3, 7, 11, 20)
  omitted <- survey_gp(data, nugget = nugget)
  expect_equal(coef(omitted), dense_gp(data[-gone, ], nugget[-gone])$beta, tolerance = 1e-6)
  expect_named(residuals(omitted), rownames(data)[-gone])
  excluded <- survey_gp(data, nugget = nugget, na.action = na.exclude)
  expect_identical(nobs(excluded), 396L)
  for (values in list(residuals(excluded), fitted(excluded), simulate(excluded)$sim_1,
                      predict(excluded, se.fit = TRUE)$se.fit, leave_one_out(excluded)$variances)) {
    expect_equal(unname(which(is.na(values))), gone)
  }
  expect_output(print(summary(omitted)), "4 observations deleted")
  expect_error(survey_gp(data, na.action = na.fail), "missing values")
  expect_refusal(survey_gp(data, na.action = na.pass), "missing")
  new$y[2] <- new$soil[5] <- NA
  expect_equal(predict(fit, new)[-c(2, 5)], predict(fit, new[-c(2, 5), ]))
  expect_identical(predict(fit, new[c(2, 5), ]), c(`2` = NA_real_, `5` = NA_real_))
  expect_length(predict(fit, new[0, ]), 0)
})

test_that("formulas work as in lm", {
  shifted <- survey_gp(data, I(z + x) ~ soil + offset(x))
  expect_equal(predict(shifted, new), predict(fit, new) + new$x)
  data$twice <- 2 * (data$soil == "sand")
  aliased <- survey_gp(data, z ~ soil + twice)
  expect_equal(coef(aliased), c(coef(fit), twice = NA))
  expect_equal(predict(aliased, cbind(new, twice = 0)), predict(fit, new))
  part <- gp(z ~ poly(x, 2), data, ~ scale(x) + y, nugget = 1, estimate = FALSE, subset = y > 0.5)
  expect_equal(predict(part, data[data$y > 0.5, ][1:3, ]), fitted(part)[1:3], tolerance = 1e-4)
  others <- gp(z ~ soil, data[1:4], ~ . - z - soil, same_kernel(), 0.1, estimate = FALSE)
  expect_equal(predict(others, new), predict(fit, new), tolerance = 1e-3)
  for (formula in c(z ~ 0, z ~ 1)) {
    simple <- survey_gp(data, formula)
    expect_equal(predict(simple, as.list(data[1:3, 1:2])), fitted(simple)[1:3], tolerance = 1e-6)
    expect_output(print(summary(simple)), "Log-likelihood")
  }
})

test_that("a fit maximises the likelihood within what is fixed and bounded", {
  best <- gp(z ~ soil, data, ~ x + y, kernel_exponential(), fit_tolerance = 1e-5)
  expect_gt(c(logLik(best)), dense$log_likelihood)
  expect_equal(attr(logLik(best), "df"), 6)
  expect_lt(max(abs(likelihood_gradient(best) * best$parameters)), 0.05)
  expect_equal(c(logLik(survey_gp(data, kernel = best$kernel, nugget = best$nugget))),
               c(logLik(best)), tolerance = 1e-5)
  kernel <- kernel_exponential(variance = 2, fixed = "variance",
                               bounds = list(lengthscale = c(0.01, 0.05)))
  held <- gp(z ~ soil, data, ~ x + y, kernel, nugget = 0.1, fix_nugget = TRUE)
  expect_equal(held$parameters, c(variance = 2, lengthscale = 0.05, nugget = 0.1))
  expect_equal(attr(logLik(held), "df"), 4)
})

test_that("the gradient is the slope of the likelihood", {
  at <- function(nugget) c(logLik(update_parameters(fit, c(nugget = nugget))))
  expect_equal(at(0.2), dense_gp(data, 0.2)$log_likelihood)
  expect_equal(likelihood_gradient(fit)[["nugget"]], (at(0.1001) - at(0.0999)) / 2e-4,
               tolerance = 1e-3)
  expect_refusal(update_parameters(fit, c(sill = 1)), "no parameter \"sill\"")
  expect_refusal(update_parameters(fit, 1), "must have 3 values")
})

test_that("draws have the kriging distribution and follow set.seed", {
  kriged <- dense$krige(new)
  standard <- (as.matrix(simulate(fit, 2000, seed = 1, newdata = new)) - kriged$fit) / kriged$se.fit
  expect_lt(max(abs(rowMeans(standard))), 0.1)
  expect_lt(max(abs(apply(standard, 1, sd) - 1)), 0.07)
  expect_equal(simulate(fit, newdata = new, normals = double(425))$sim_1, unname(kriged$fit),
               tolerance = 1e-6)
  set.seed(5)
  first <- simulate(fit, newdata = new)
  expect_false(identical(simulate(fit, newdata = new)$sim_1, first$sim_1))
  state <- .Random.seed
  expect_identical(simulate(fit, seed = 5, newdata = new)$sim_1, first$sim_1)
  expect_identical(.Random.seed, state)
})

test_that("a model prints and plots", {
  expect_output(print(fit), "exponential(lengthscale = 0.3, variance = 2)", fixed = TRUE)
  expect_equal(coef(summary(fit))[, "Std. Error"], sqrt(diag(dense$covariance)), tolerance = 1e-6)
  pdf(NULL)
  on.exit(dev.off())
  expect_silent(plot(fit, pch = 20))
  expect_identical(par("mfrow"), c(1L, 1L))
})
