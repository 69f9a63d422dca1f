\name{leave_one_out}
\alias{leave_one_out}
\alias{leave_one_out.invaskit_gp}
\alias{leave_one_out.invaskit_factors}
\title{Leave-One-Out Cross-Validation}
\description{
Predicts each observation from all the others, with no new factorization. For a Gaussian process the
coefficients of the mean are estimated anew each time, and the kernel stays as it is.
}
\usage{
leave_one_out(object, ...)
\method{leave_one_out}{invaskit_gp}(object, ...)
\method{leave_one_out}{invaskit_factors}(object, y, ...)
}
\arguments{
\item{object}{a \code{\link{gp}}, or a factorization in the symmetric form.}
\item{y}{observations of mean zero.}
\item{...}{not used.}
}
\value{
A list of the \code{residuals}, their \code{variances} with the nugget included, and the effective
\code{degrees_of_freedom} of the smoother.
}
\examples{
fit <- gp(depth ~ 1, quakes[1:300, ], coords = ~ long + lat)
with(leave_one_out(fit), sd(residuals / sqrt(variances)))
}
