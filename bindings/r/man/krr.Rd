\name{krr}
\alias{krr}
\alias{refit}
\alias{predict.invaskit_ridge}
\alias{simulate.invaskit_ridge}
\alias{vcov.invaskit_ridge}
\title{Kernel Ridge Regression and Classification}
\description{
Solves \eqn{(K + \lambda I) w = y}{(K + lambda I) w = y} with the exact kernel. There is no
intercept and nothing is scaled, so centre the response and scale the predictors as they need.
\code{refit} takes another \code{lambda} and reuses the compressed matrix.
}
\usage{
krr(formula, data = NULL, kernel, lambda, residual = 1e-6, subset, na.action, ...,
    form = NULL)
refit(object, lambda, residual = 1e-6, ...)

\method{predict}{invaskit_ridge}(object, newdata = NULL, se.fit = FALSE,
        type = c("response", "score"), ...)
\method{simulate}{invaskit_ridge}(object, nsim = 1, seed = NULL, newdata = NULL, ...)
\method{vcov}{invaskit_ridge}(object, which = seq_len(nobs(object)), ...)
}
\arguments{
\item{formula}{the response and the predictors, which may be matrices. A factor, character or
  logical response makes a classifier, with targets of +1 and -1 for each class.}
\item{form}{the option of that name.}
\item{data, subset, na.action}{as for \code{\link{lm}}.}
\item{kernel}{one of the \link{kernels}, or a function.}
\item{lambda}{the ridge.}
\item{residual}{the relative residual to reach. Stopping short of it gives a warning.}
\item{object}{a model from \code{krr}.}
\item{newdata}{a data frame or list of predictors; by default the data. For a model from
  \code{\link{load_native}}, a matrix of points.}
\item{se.fit}{whether to give a list of \code{fit} and \code{se.fit}.}
\item{type}{\code{"score"} gives a classifier's scores in place of its classes.}
\item{nsim, seed}{as for \code{\link{simulate}}.}
\item{which}{the weights whose dense covariance matrix is wanted.}
\item{...}{for \code{krr} and \code{refit}, \link[=invaskit_options]{options} that override the
  fit's own choices.}
}
\details{
A regression on one response is the mean of the Gaussian process
\eqn{y \sim N(0, s (K + \lambda I))}{y ~ N(0, s (K + lambda I))}. Standard errors, \code{logLik},
\code{vcov} and \code{simulate} are those of this process at the scale of greatest likelihood,
\eqn{s = y'w / n}. The first of them to be called factors it.
}
\value{
An object of class \code{invaskit_ridge}. \code{coef} gives the weights \eqn{w}. It also has
\code{fitted}, \code{residuals}, \code{nobs}, \code{summary} and \code{plot}.
}
\examples{
smooth <- krr(dist ~ speed, cars, kernel_gaussian(lengthscale = 10), lambda = 0.1)
predict(smooth, data.frame(speed = c(10, 20)), se.fit = TRUE)
logLik(refit(smooth, lambda = 0.01))

species <- krr(Species ~ ., iris, kernel_gaussian(1), lambda = 0.1)
summary(species)
predict(species, iris[c(1, 51, 101), ])
}
