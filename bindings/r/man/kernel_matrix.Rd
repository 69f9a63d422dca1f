\name{kernel_matrix}
\alias{kernel_matrix}
\alias{point_tree}
\alias{invaskit_matrix-class}
\alias{\%*\%,invaskit_matrix,ANY-method}
\alias{\%*\%,invaskit_matrix-method}
\alias{show,invaskit_matrix-method}
\alias{matvec_error}
\title{Compressed Kernel Matrices}
\description{
\code{kernel_matrix} compresses the matrix of a kernel between all pairs of points. The result has
\code{\%*\%} and \code{dim}, and goes to \code{\link{factorize}}. \code{point_tree} does the part
of that work which several kernels can share.
}
\usage{
kernel_matrix(x, kernel, ...)
point_tree(x, ...)
matvec_error(object, ...)
}
\arguments{
\item{x}{a numeric matrix or data frame with a point in each row, a vector of points on a line, or
  a \code{point_tree}, which keeps its own options.}
\item{kernel}{one of the \link{kernels}, or a function.}
\item{object}{a kernel matrix.}
\item{...}{options, see \code{\link{invaskit_options}}: above all \code{tolerance} and
  \code{max_rank}, and \code{geometry = "sphere"} with \code{radius} for longitude and latitude.}
}
\value{
An object of class \code{invaskit_matrix} or \code{invaskit_tree}. \code{matvec_error} gives the
relative error of the product with a random vector, measured on rows of the exact matrix.
}
\examples{
x <- matrix(runif(4000), ncol = 2)
k <- kernel_matrix(x, kernel_matern(lengthscale = 0.2), tolerance = 1e-8)
dim(k)
head(k \%*\% rnorm(2000))
matvec_error(k)
}
