data <- survey()
new <- survey(10, seed = 2)
places <- as.matrix(new[1:2])
models <- function(kernel) {
  list(survey_gp(data, kernel = kernel), krr(z ~ x + y, data, kernel, 0.1),
       update_parameters(survey_gp(data, kernel = kernel, nugget = runif(400)), c(nugget = 2)))
}

test_that("saveRDS keeps a model through the library's bytes", {
  for (model in models(same_kernel())) {
    expect_length(model$state$bytes, 0)
    copy <- reloaded(reloaded(model))
    expect_gt(length(copy$state$bytes), 3200)
    expect_identical(predict(copy, new, se.fit = TRUE), predict(model, new, se.fit = TRUE))
    expect_identical(logLik(reloaded(copy)), logLik(model))
  }
})

test_that("what has no bytes is made again", {
  # It calls no helper, since saveRDS stores testthat's environment as the package's namespace.
  own_kernel <- function(x, y) exp(-abs(outer(x[, 1], y[, 1], "-")))
  for (model in models(own_kernel)) {
    expect_equal(predict(reloaded(model), new), predict(model, new))
  }
  model <- survey_gp(data)
  expect_equal(coef(reloaded(model, version = 2)), coef(model))
  for (kernel in list(same_kernel(), own_kernel)) {
    k <- kernel_matrix(data[1:2], kernel)
    expect_identical(reloaded(k) %*% data$z, k %*% data$z)
    expect_identical(solve(reloaded(factorize(k, 1)), data$z), solve(factorize(k, 1), data$z))
  }
})

test_that("a new R process reads a model without loading the package first", {
  model <- survey_gp(data)
  file <- tempfile()
  on.exit(unlink(file))
  saveRDS(model, file)
  code <- sprintf("cat(format(logLik(readRDS('%s'))[1], digits = 15))", file)
  output <- system2(file.path(R.home("bin"), "Rscript"), c("-e", shQuote(code)), stdout = TRUE)
  expect_equal(as.numeric(output), c(logLik(model)), tolerance = 1e-13)
})

test_that("altered bytes are an error", {
  copy <- reloaded(survey_gp(data))
  copy$state$bytes[1000] <- !copy$state$bytes[1000]
  expect_error(coef(copy), class = "invaskit_error_format")
})

test_that("the library's own files go out and come back", {
  file <- tempfile()
  on.exit(unlink(file))
  model <- survey_gp(data)
  save_native(model, file)
  loaded <- load_native(file)
  expect_identical(predict(loaded, places, design = model.matrix(~soil, new)),
                   unname(predict(model, new)))
  expect_identical(loaded$parameters, model$parameters)
  expect_output(print(summary(loaded)), "exponential")
  expect_refusal(predict(loaded, places), "design must have 3 columns")
  expect_refusal(fitted(loaded), "no data")
  expect_error(load_native(file, "ridge"), class = "invaskit_error_format")

  save_native(factorize(model), file)
  expect_identical(solve(load_native(file, "factors"), data$z), solve(factorize(model), data$z))
  classifier <- krr(soil ~ x + y, data, same_kernel(), 0.1)
  save_native(classifier, file)
  expect_identical(as.integer(predict(load_native(file, "ridge"), places)),
                   as.integer(predict(classifier, new)))
  expect_error(load_native(tempfile()), class = "invaskit_error_io")
  expect_error(save_native(survey_gp(data, kernel = dense_kernel), file),
               class = "invaskit_error_unsupported")
})

# A released fixture is never written again. INVASKIT_NEW_FIXTURES=PREFIX saves a new one.
test_that("objects that version 1 saved still work", {
  few <- survey(24)
  prefix <- Sys.getenv("INVASKIT_NEW_FIXTURES")
  if (nzchar(prefix)) {
    saveRDS(file = paste0(prefix, "objects.rds"), evalq(list(
      data = data,
      gp = gp(stats::as.formula("z ~ soil", globalenv()), data,
              stats::as.formula("~ x + y", globalenv()), kernel, 0.1, estimate = FALSE),
      ridge = krr(stats::as.formula("z ~ x + y", globalenv()), data, kernel, 0.1),
      factors = factorize(kernel_matrix(data[1:2], kernel, leaf_size = 8, tolerance = 1e-12), 0.1)
    ), list(data = few, kernel = same_kernel())))
  }
  saved <- readRDS(test_path("fixtures", "1-objects.rds"))
  z <- saved$data$z
  dense <- dense_kernel(as.matrix(saved$data[1:2]))
  weights <- solve(dense + diag(0.1, 24), z)
  expect_equal(lapply(predict(saved$gp, new, se.fit = TRUE)[1:2], unname),
               lapply(dense_gp(saved$data)$krige(new), unname))
  expect_equal(coef(saved$ridge), weights, ignore_attr = TRUE, tolerance = 1e-5)
  expect_equal(solve(saved$factors, z), weights, ignore_attr = TRUE)
  expect_equal(saved$factors$matrix %*% z, dense %*% z, ignore_attr = TRUE)
})
