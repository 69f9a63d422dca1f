# Rscript heaton.R heaton-simulated-train.csv.gz
# Prints the seconds from the points to the log-likelihood, and the log-likelihood.
library(invaskit)

train <- read.csv(commandArgs(trailingOnly = TRUE)[1], colClasses = "numeric")
seconds <- system.time({
  y <- train[[3]] - 44.49105
  k <- kernel_matrix(train[1:2], kernel_exponential(lengthscale = 4 / 3, variance = 16.40771))
  factors <- factorize(k, lambda = 0.05)
  deviance <- sum(y * solve(factors, y)) + determinant(factors)$modulus + length(y) * log(2 * pi)
})[["elapsed"]]
cat(sprintf("%.3f %.6f\n", seconds, -deviance / 2))
