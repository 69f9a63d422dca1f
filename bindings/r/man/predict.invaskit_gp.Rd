\name{predict.invaskit_gp}
\alias{predict.invaskit_gp}
\alias{simulate.invaskit_gp}
\title{Kriging and Conditional Simulation}
\description{
The mean of a Gaussian process given its data, its standard error, and draws from it. Errors and
draws include the uncertainty of the mean's coefficients and leave out the nugget: a new observation
has the variance \code{se.fit^2 + object$nugget}.
}
\usage{
\method{predict}{invaskit_gp}(object, newdata = NULL, se.fit = FALSE, design = NULL, ...)
\method{simulate}{invaskit_gp}(object, nsim = 1, seed = NULL, newdata = NULL,
         design = NULL, normals = NULL, ...)
}
\arguments{
\item{object}{a model from \code{\link{gp}}.}
\item{newdata}{a data frame with the coordinates and the terms of the mean; by default the data.
  A row with a missing value gives \code{NA}. For a model from \code{\link{load_native}}, a matrix
  of points.}
\item{se.fit}{whether to give standard errors.}
\item{design}{only for a model from \code{\link{load_native}}: the design matrix at those points.}
\item{nsim, seed}{as for \code{\link{simulate}}.}
\item{normals}{standard normal values to use in place of random ones: \code{nsim} columns, with a
  row for each observation and then one for each complete row of \code{newdata}.}
\item{...}{not used.}
}
\value{
\code{predict} gives a vector, or with \code{se.fit = TRUE} a list of \code{fit} and \code{se.fit}.
\code{simulate} gives a data frame with a draw in each column.
}
\examples{
fit <- gp(depth ~ 1, quakes[1:300, ], coords = ~ long + lat)
transect <- data.frame(long = seq(178, 186, by = 0.1), lat = -20)
kriged <- predict(fit, transect, se.fit = TRUE)
matplot(transect$long, simulate(fit, 5, seed = 1, newdata = transect), type = "l", col = "grey")
matlines(transect$long, kriged$fit + outer(kriged$se.fit, c(0, -2, 2)), lty = c(1, 2, 2), col = 1)
}
