\name{kernel_sum}
\alias{kernel_sum}
\alias{treecode}
\title{Weighted Sums of Kernels}
\description{
The sums \eqn{\sum_j k(y_i, x_j) w_j}{sum_j k(y_i, x_j) w_j}, without storing a matrix.
\code{kernel_sum} is exact to rounding. \code{treecode} meets distant points through their
skeletons, which hold only for new points that are like the data.
}
\usage{
kernel_sum(x, kernel, weights, newdata = NULL, ...)
treecode(object, weights, newdata = NULL, corrected = TRUE)
}
\arguments{
\item{x, kernel, ...}{as for \code{\link{kernel_matrix}}.}
\item{object}{a kernel matrix.}
\item{weights}{a vector or matrix with a row for each point.}
\item{newdata}{the points \eqn{y}, one in each row. By default they are \code{x}.}
\item{corrected}{whether the leaves of a point's nearest neighbours are met exactly too.}
}
\value{A vector or matrix, as \code{weights} is.}
\examples{
x <- matrix(runif(4000), ncol = 2)
w <- rnorm(2000)
exact <- kernel_sum(x, kernel_gaussian(0.2), w)
max(abs(treecode(kernel_matrix(x, kernel_gaussian(0.2)), w) - exact))
}
