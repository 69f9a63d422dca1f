\name{invaskit_result}
\alias{invaskit_result}
\alias{release}
\title{Measurements and Memory of an Object}
\description{
\code{invaskit_result} reads sizes, ranks, times and error estimates. \code{release} frees an
object's memory now rather than when it is collected. Using it or a copy of it is then an error,
while objects that were made from it go on working.
}
\usage{
invaskit_result(object, names = NULL)
release(object)
}
\arguments{
\item{object}{a tree, a kernel matrix, a factorization or a model.}
\item{names}{names of results, such as \code{"n"}, \code{"bytes"}, \code{"seconds"},
  \code{"max_rank"} or \code{"residual_estimate"}. \code{NULL} gives all that the object has.}
}
\value{\code{invaskit_result} gives a named numeric vector.}
\examples{
k <- kernel_matrix(matrix(runif(4000), ncol = 2), kernel_matern(0.2))
invaskit_result(k, c("max_rank", "bytes", "seconds"))
release(k)
}
