\name{update_parameters}
\alias{update_parameters}
\alias{likelihood_gradient}
\title{The Likelihood at Other Parameters}
\description{For an optimiser or a sampler of your own.}
\usage{
update_parameters(object, values)
likelihood_gradient(object)
}
\arguments{
\item{object}{a model from \code{\link{gp}}.}
\item{values}{values for all of \code{object$parameters}, or named values for some.}
}
\value{
\code{update_parameters} gives the model of the same data at those values.
\code{likelihood_gradient} gives the derivative of the log-likelihood in each parameter.
}
\examples{
fit <- gp(depth ~ 1, quakes[1:300, ], coords = ~ long + lat)
sapply(1:4, function(l) logLik(update_parameters(fit, c(lengthscale = l))))
likelihood_gradient(fit)
}
