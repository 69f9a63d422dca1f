\name{gp}
\alias{gp}
\alias{coef.invaskit_gp}
\alias{vcov.invaskit_gp}
\alias{logLik.invaskit_gp}
\alias{residuals.invaskit_gp}
\alias{summary.invaskit_gp}
\alias{plot.invaskit_gp}
\title{Fit a Gaussian Process}
\description{
Fits \eqn{y \sim N(X \beta, K + diag(nugget))}{y ~ N(X beta, K + diag(nugget))}: the kernel's
parameters and the nugget by maximum likelihood, and \eqn{\beta}{beta} by generalised least squares.
}
\usage{
gp(formula, data = NULL, coords, kernel = kernel_matern(), nugget = NULL,
   estimate = TRUE, subset, na.action, ..., form = NULL)
}
\arguments{
\item{formula}{the response and the terms of the mean, as for \code{\link{lm}}.}
\item{form}{the option of that name, for which only \code{"auto"} and \code{"symmetric"} will do.}
\item{data, subset, na.action}{as for \code{\link{lm}}. A missing coordinate counts too.}
\item{coords}{a formula of the coordinates, such as \code{~ x + y}.}
\item{kernel}{one of the \link{kernels}, or a function. Its values start the fit.}
\item{nugget}{the variance of the noise. \code{NULL} starts it from the data. With one value for
  each row of \code{data}, the fit estimates a factor on them all.}
\item{estimate}{\code{FALSE} takes the kernel and the nugget as given.}
\item{...}{\link[=invaskit_options]{options}, such as \code{likelihood = "reml"},
  \code{fix_nugget = TRUE}, \code{tolerance}, or \code{geometry = "sphere"} with \code{radius} for
  \code{coords = ~ longitude + latitude} in degrees.}
}
\value{
An object of class \code{invaskit_gp}, with the fitted \code{kernel} and \code{nugget}, and both as
the named vector \code{parameters}. Beside \code{\link[=predict.invaskit_gp]{predict}} and
\code{\link[=simulate.invaskit_gp]{simulate}} it has these methods:
\item{coef, vcov}{\eqn{\beta}{beta} and its covariance given the kernel; \code{NA} for aliased
  terms.}
\item{logLik, nobs}{with the estimated parameters as degrees of freedom, so \code{AIC} works.}
\item{fitted, residuals}{the kriged mean at the data, and the response less that.}
\item{summary}{the parameters, a table of coefficients, and the leave-one-out error.}
\item{plot}{leave-one-out predictions against the data, and a normal quantile plot of their errors.}
}
\seealso{\code{\link{leave_one_out}}, \code{\link{update_parameters}}}
\examples{
fit <- gp(depth ~ mag, quakes, coords = ~ long + lat, subset = 1:400,
          kernel = kernel_exponential(), geometry = "sphere", radius = 6371)
summary(fit)
AIC(fit)
plot(fit)
}
