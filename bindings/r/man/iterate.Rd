\name{iterate}
\alias{iterate}
\alias{relative_residual}
\title{Iterative Solves and Their Residuals}
\description{
\code{iterate} solves \eqn{(K + diag(\lambda)) x = b}{(K + diag(lambda)) x = b} by CG or GMRES,
by default with the exact kernel. It warns if it stops short of \code{residual}.
}
\usage{
iterate(object, b, lambda, preconditioner = NULL, residual = 1e-8, ...)
relative_residual(object, b, x, lambda, ...)
}
\arguments{
\item{object}{a \code{\link{kernel_matrix}}.}
\item{b, x}{right-hand sides and solutions: vectors or matrices.}
\item{lambda}{one value or one for each point.}
\item{preconditioner}{any factorization on the same points, or \code{NULL}.}
\item{residual}{the relative residual to reach.}
\item{...}{\link[=invaskit_options]{options}, such as \code{operator}, \code{method},
  \code{max_iterations} and \code{sample_rows}.}
}
\value{
\code{iterate} gives a list of the solution \code{x} and, for each column, its \code{iterations}
and its relative \code{residuals}. \code{relative_residual} gives the last for any \code{x}.
}
\examples{
k <- kernel_matrix(matrix(runif(4000), ncol = 2), kernel_matern(0.1), tolerance = 1e-4)
b <- rnorm(2000)
factors <- factorize(k, lambda = 0.5)
relative_residual(k, b, solve(factors, b), lambda = 0.5)
iterate(k, b, lambda = 0.5, preconditioner = factors, residual = 1e-10)[-1]
}
