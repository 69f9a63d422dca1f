\name{kernels}
\alias{kernels}
\alias{kernel_gaussian}
\alias{kernel_exponential}
\alias{kernel_matern}
\alias{kernel_rational_quadratic}
\alias{kernel_polynomial}
\alias{kernel_function}
\alias{+.invaskit_kernel}
\title{Kernels}
\description{Covariance functions, and sums of up to eight of them.}
\usage{
kernel_gaussian(lengthscale = NULL, variance = NULL, bandwidths = NULL,
                fixed = NULL, bounds = NULL)
kernel_exponential(lengthscale = NULL, variance = NULL, range = NULL,
                   bandwidths = NULL, fixed = NULL, bounds = NULL)
kernel_matern(lengthscale = NULL, variance = NULL, smoothness = NULL,
              range = NULL, bandwidths = NULL, fixed = NULL, bounds = NULL)
kernel_rational_quadratic(lengthscale = NULL, variance = NULL, alpha = NULL,
                          bandwidths = NULL, fixed = NULL, bounds = NULL)
kernel_polynomial(lengthscale = NULL, variance = NULL, degree = NULL,
                  offset = NULL, fixed = NULL, bounds = NULL)
kernel_function(fun, variance = NULL, symmetric = NA,
                fixed = NULL, bounds = NULL)

\method{+}{invaskit_kernel}(e1, e2)
}
\arguments{
\item{lengthscale}{\eqn{l}: one value, or one for each coordinate.}
\item{variance}{a factor on the whole kernel.}
\item{range}{in place of \code{lengthscale}: the Matern function is taken at \eqn{r} over the
  range, which is \code{aRange} in \pkg{fields}.}
\item{smoothness}{the Matern order \eqn{\nu}{nu}.}
\item{alpha, degree, offset}{see the formulas below.}
\item{bandwidths}{one value a point, which multiplies the lengthscale in that point's column. The
  kernel is then not symmetric.}
\item{fixed}{the names of parameters that \code{\link{gp}} holds at their values, or a named
  logical vector. The smoothness is held unless freed by \code{c(smoothness = FALSE)}.}
\item{bounds}{a named list of \code{c(lower, upper)}, for \code{\link{gp}}.}
\item{fun}{a function of two matrices with a point in each row, \code{x} and \code{y}, that returns
  the \code{nrow(x)} by \code{nrow(y)} matrix of kernel values. On the sphere it gets three
  Cartesian coordinates in place of longitude and latitude.}
\item{symmetric}{whether \code{fun} is symmetric and positive semidefinite, which allows the faster
  symmetric form. \code{NA} means yes for \code{\link{gp}} and no elsewhere.}
\item{e1, e2}{kernels or functions.}
}
\details{
With \eqn{r} the distance, a kernel is \code{variance} times
\tabular{ll}{
Gaussian \tab \eqn{\exp(-r^2 / 2l^2)}{exp(-r^2 / 2l^2)} \cr
exponential \tab \eqn{\exp(-r / l)}{exp(-r / l)} \cr
Matern \tab the Matern function at \eqn{\sqrt{2\nu} r / l}{sqrt(2 nu) r / l} \cr
rational quadratic \tab \eqn{(1 + r^2 / (2 \alpha l^2))^{-\alpha}}{(1 + r^2 / (2 alpha l^2))^-alpha} \cr
polynomial \tab \eqn{(x \cdot y / l^2 + offset)^{degree}}{(x.y / l^2 + offset)^degree}
}
A parameter left \code{NULL} is 1, but for a smoothness of 1.5 and a degree of 2. In a fit it
starts from a value taken from the data instead.

A plain function is accepted wherever a kernel is. It runs on one thread, a block at a time.
}
\value{An object of class \code{invaskit_kernel}: a list of terms, each with its \code{family} and
its \code{parameters}.}
\examples{
kernel_matern(range = c(2, 1), smoothness = 2.5) + kernel_gaussian(10, fixed = "lengthscale")

brownian <- function(x, y) outer(x[, 1], y[, 1], pmin)
kernel_matrix(1:500, kernel_function(brownian, symmetric = TRUE))
}
