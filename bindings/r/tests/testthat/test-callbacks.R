x <- random_points(300)
b <- rnorm(300)
expected <- solve(dense_kernel(x) + diag(300), b)

# A kernel that runs `action` before each block.
acting <- function(action) {
  kernel_function(symmetric = TRUE, function(x, y) {
    action()
    dense_kernel(x, y)
  })
}
compress <- function(kernel) kernel_matrix(x, kernel, tolerance = 1e-10, leaf_size = 100)

test_that("a condition in a kernel reaches the caller as it was signalled", {
  own <- errorCondition("no such soil", class = "own_error")
  expect_identical(tryCatch(compress(acting(function() stop(own))), error = identity), own)
  expect_error(compress(acting(function() log("a"))), "non-numeric")
  expect_match(tryCatch(compress(acting(function() warning("odd"))), warning = toString), "odd")
  expect_identical(withRestarts(compress(acting(function() invokeRestart("out", 7))), out = c), 7)
})

test_that("a matrix stays usable after its kernel failed at any call", {
  calls_left <- Inf
  k <- compress(acting(function() if ((calls_left <<- calls_left - 1) == 0) stop("spent")))
  for (calls in 1:4) {
    calls_left <- calls
    expect_error(factorize(k, 1), "spent")
    expect_identical(calls_left, 0)
  }
  expect_equal(solve(factorize(k, 1), b), expected)
})

test_that("a wrong result of a kernel is an error", {
  expect_refusal(compress(function(x, y) 1), "must return a numeric matrix")
  expect_refusal(compress(function(x, y) NULL), "must return a numeric matrix")
  expect_refusal(compress(function(x, y) matrix("a", nrow(x), nrow(y))), "numeric matrix")
  expect_refusal(kernel_sum(x, function(x, y) dense_kernel(y, x), b, x[1:3, ]), "nrow\\(x\\)")
  expect_error(compress(function(x, y) matrix(NA, nrow(x), nrow(y))),
               class = "invaskit_error_callback")
  expect_equal(kernel_sum(x, function(x, y) matrix(1L, nrow(x), nrow(y)), b), rep(sum(b), 300))
})

test_that("a kernel survives the collector, during a call and between calls", {
  handle <- handle_of(compress(acting(function() gc(full = FALSE))))
  gc()
  expect_equal(drop(invaskit_solve(invaskit_factor(handle, 1, NULL), b)), expected)
  few <- x[1:3, ]
  tree <- handle_of(point_tree(few))
  gctorture(TRUE)
  on.exit(gctorture(FALSE))
  sums <- invaskit_exact_matvec(tree, invaskit_kernel_create_callback(tcrossprod, 3L), 1:3)
  gctorture(FALSE)
  expect_equal(sums, tcrossprod(few) %*% 1:3)
})

test_that("a kernel may call the library, but not pull the ground from under it", {
  nested <- function(x, y) kernel_sum(y, same_kernel(), diag(nrow(y)), x)
  expect_equal(solve(factorize(compress(nested), 1), b), expected)
  k <- NULL
  k <- compress(acting(function() if (!is.null(k)) release(k)))
  expect_refusal(factorize(k, 1), "in use")
  expect_identical(dim(k), c(300L, 300L))
  expect_refusal(compress(acting(function() invaskit_config(threads = 1))), "inside a callback")
  endless <- function(x, y) kernel_sum(x, endless, diag(nrow(x)))
  expect_refusal(kernel_sum(1, endless, 1), "nested")
})

test_that("progress and the log reach R functions, and an error there cancels", {
  fractions <- lines <- NULL
  settings <- list(progress = function(phase, fraction) fractions <<- c(fractions, fraction),
                   log = function(line) lines <<- c(lines, line))
  with_config(settings, compress(same_kernel()))
  expect_true(length(fractions) > 1 && all(fractions >= 0 & fractions <= 1))
  expect_type(lines, "character")
  for (name in names(settings)) {
    stopping <- setNames(list(function(...) stop("enough")), name)
    expect_error(with_config(stopping, compress(same_kernel())), "enough")
  }
  expect_refusal(invaskit_config(progress = 3), "progress")
  expect_false(is.numeric(invaskit_config()$progress))
})

test_that("a bar shows on long work and is wiped afterwards", {
  shown <- NULL
  slow <- acting(function() if (is.null(shown)) Sys.sleep(0.3))
  withCallingHandlers(with_config(list(progress = TRUE), compress(slow)), message = function(m) {
    shown <<- c(shown, conditionMessage(m))
    invokeRestart("muffleMessage")
  })
  expect_match(shown[1], "\\[=* *\\] +[0-9]+%$")
  expect_match(shown[length(shown)], "^\r +\r$")
})

test_that("an interrupt stops the library and arrives as an interrupt", {
  k <- compress(same_kernel())
  reports <- 0
  press <- function(phase, fraction) {
    reports <<- reports + 1
    tools::pskill(Sys.getpid(), tools::SIGINT)
  }
  outcome <- tryCatch(with_config(list(progress = press), factorize(k, 1)), interrupt = identity)
  expect_s3_class(outcome, "interrupt")
  expect_identical(reports, 1)
  expect_equal(solve(factorize(k, 1), b), expected)
})

test_that("forked workers use and return objects after threaded work", {
  with_config(list(threads = 2), {
    expect_identical(invaskit_info()$threads, 2)
    k <- compress(same_kernel())
    results <- parallel::mclapply(1:2, function(lambda) factorize(k, lambda), mc.cores = 2)
  })
  expect_equal(solve(results[[1]], b), expected)
  expect_identical(solve(results[[2]], b), solve(factorize(k, 2), b))
})
