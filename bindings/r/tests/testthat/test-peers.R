load_data <- function(name, package) {
  get(data(list = name, package = package, envir = environment()))
}

test_that("kriging rainfall agrees with fields::mKrig", {
  skip_if_not_installed("fields")
  suppressPackageStartupMessages(library(fields))
  rain <- load_data("NorthAmericanRainfall", "fields")
  data <- data.frame(lon = rain$longitude, lat = rain$latitude, z = log(rain$precip))
  grid <- expand.grid(lon = seq(-135, -55, by = 8), lat = seq(20, 60, by = 8))
  peer <- mKrig(data[1:2], data$z, m = 2, sigma2 = 0.8, tau = 0.1, find.trA = FALSE,
                cov.args = list(Covariance = "Matern", smoothness = 1.5, aRange = 3))
  fit <- gp(z ~ lon + lat, data, ~ lon + lat, kernel_matern(range = 3, variance = 0.8),
            nugget = 0.01, estimate = FALSE)
  kriged <- predict(fit, grid, se.fit = TRUE)
  expect_equal(unname(coef(fit)), c(peer$beta), tolerance = 1e-4)
  expect_equal(unname(vcov(fit)), 0.8 * unname(peer$Omega), tolerance = 1e-4)
  expect_lt(abs(logLik(fit) - peer$lnLike.FULL), 0.01)
  expect_equal(unname(residuals(fit)), c(peer$residuals), tolerance = 1e-3)
  expect_equal(unname(kriged$fit), c(predict(peer, as.matrix(grid))), tolerance = 1e-4)
  expect_equal(unname(kriged$se.fit), unname(c(predictSE(peer, as.matrix(grid)))), tolerance = 1e-3)
})

test_that("the fit to ozone is the maximum of the likelihood of fields::mKrig", {
  skip_if_not_installed("fields")
  suppressPackageStartupMessages(library(fields))
  ozone <- load_data("ozone2", "fields")
  place <- ozone$lon.lat
  level <- ozone$y[16, ]
  profile <- function(logs) {
    mKrig(place, level, m = 1, aRange = exp(logs[1]), lambda = exp(logs[2]), na.rm = TRUE,
          find.trA = FALSE)$summary[["lnProfileLike.FULL"]]
  }
  peer <- optim(c(0, -2), profile, control = list(fnscale = -1))
  fit <- gp(level ~ 1, coords = ~place, kernel = kernel_exponential(), fit_tolerance = 1e-6)
  expect_lt(abs(logLik(fit) - peer$value), 1e-3)
  found <- with(as.list(fit$parameters), c(lengthscale, nugget / variance))
  expect_equal(found, exp(peer$par), tolerance = 0.02)
})

test_that("kriging zinc agrees with gstat::krige", {
  skip_if_not_installed("gstat")
  skip_if_not_installed("sp")
  meuse <- load_data("meuse", "sp")
  grid <- load_data("meuse.grid", "sp")
  model <- gstat::vgm(0.15, "Exp", 300, nugget = 0.05)
  for (formula in c(log(zinc) ~ 1, log(zinc) ~ sqrt(dist) + ffreq)) {
    peer <- gstat::krige(formula, ~ x + y, meuse, grid, model, debug.level = 0)
    fit <- gp(formula, meuse, ~ x + y, kernel_exponential(300, 0.15), nugget = 0.05,
              estimate = FALSE, leaf_size = 32)
    kriged <- predict(fit, grid, se.fit = TRUE)
    expect_equal(unname(kriged$fit), peer$var1.pred, tolerance = 1e-5)
    expect_equal(unname(kriged$se.fit^2) + 0.05, peer$var1.var, tolerance = 1e-4)
  }
})
