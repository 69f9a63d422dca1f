# The R program of compare.py.
library(invaskit)

solve_once <- function(points, y) {
  kernel <- kernel_exponential(variance = 16.40771, lengthscale = 4 / 3)
  compressed <- kernel_matrix(points, kernel)
  factors <- factorize(compressed, 0.05)
  c(determinant(factors)$modulus, solve(factors, y), compressed %*% y)
}

arguments <- commandArgs(trailingOnly = TRUE)
count <- file.size(arguments[1]) / 8
input <- matrix(readBin(arguments[1], "double", count), ncol = 3)
for (i in seq_len(as.integer(arguments[3]))) {
  time <- system.time(answer <- solve_once(input[, 1:2], input[, 3]))
  cat(time[["elapsed"]], "\n")
}
writeBin(answer, arguments[2])
