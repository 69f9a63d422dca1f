# Prints the log-likelihood by fields::mKrig, and its seconds.
# Arguments: a table of x, y and value; the variance; the range; the nugget.
suppressMessages(library(fields))
arguments <- commandArgs(trailingOnly = TRUE)
table <- as.matrix(read.table(arguments[1]))
variance <- as.numeric(arguments[2])
seconds <- system.time(
  fit <- mKrig(table[, 1:2], table[, 3],
    m = 0, find.trA = FALSE, lambda = as.numeric(arguments[4]) / variance,
    cov.function = "Exp.cov", aRange = as.numeric(arguments[3])
  )
)[["elapsed"]]
n <- nrow(table)
form <- sum(fit$c.coef * table[, 3]) / variance
value <- -(form + fit$lnDetCov + n * log(2 * pi * variance)) / 2
cat(format(value, digits = 15), seconds)
