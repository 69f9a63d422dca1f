library(testthat)
library(invaskit)

test_check("invaskit")
