\name{factorize}
\alias{factorize}
\alias{factorize.invaskit_matrix}
\alias{factorize.invaskit_gp}
\alias{solve.invaskit_factors}
\alias{determinant.invaskit_factors}
\alias{simulate.invaskit_factors}
\alias{sqrt_apply}
\alias{inverse_diagonal}
\alias{inverse_error}
\title{Factor a Kernel Matrix}
\description{
Factors \eqn{A = K + diag(\lambda)}{A = K + diag(lambda)}. One solve is then checked against the
exact kernel, and a relative residual above the option \code{residual_limit} gives a warning.
}
\usage{
factorize(object, ...)
\method{factorize}{invaskit_matrix}(object, lambda, ...)
\method{factorize}{invaskit_gp}(object, ...)

\method{solve}{invaskit_factors}(a, b, ...)
\method{determinant}{invaskit_factors}(x, logarithm = TRUE, ...)
\method{simulate}{invaskit_factors}(object, nsim = 1, seed = NULL, ...)
sqrt_apply(object, x, transpose = FALSE, inverse = FALSE)
inverse_diagonal(object)
inverse_error(object, ...)
}
\arguments{
\item{object}{for \code{factorize}, a \code{\link{kernel_matrix}}, or a \code{\link{gp}}, which
  gives the factors of its covariance. Otherwise a factorization.}
\item{lambda}{one value or one for each point, none negative.}
\item{a}{a factorization.}
\item{b}{a vector or matrix of right-hand sides.}
\item{x}{for \code{determinant} a factorization; for \code{sqrt_apply} a vector or matrix.}
\item{logarithm}{whether to give the logarithm of the modulus.}
\item{nsim, seed}{as for \code{\link{simulate}}.}
\item{transpose, inverse}{whether to transpose and to invert the square root.}
\item{...}{for \code{factorize} and \code{inverse_error}, \link[=invaskit_options]{options}.}
}
\value{
\code{factorize} gives an object of class \code{invaskit_factors}. \code{solve} and
\code{determinant} answer as for a matrix. \code{inverse_error} gives
\eqn{|w - A^{-1} A w| / |w|}{|w - A^-1 A w| / |w|} for a random \eqn{w}.

The rest need the symmetric form. \code{sqrt_apply} gives \eqn{W x}, where \eqn{W W' = A}.
\code{simulate} gives a data frame of draws from \eqn{N(0, A)}, and \code{inverse_diagonal} the
diagonal of \eqn{A^{-1}}{A^-1}.
}
\examples{
x <- matrix(runif(4000), ncol = 2)
k <- kernel_matrix(x, kernel_exponential(lengthscale = 0.2))
factors <- factorize(k, lambda = 0.1)
y <- simulate(factors, seed = 1)$sim_1
-(sum(y * solve(factors, y)) + determinant(factors)$modulus + 2000 * log(2 * pi)) / 2
}
