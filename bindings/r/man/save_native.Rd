\name{save_native}
\alias{save_native}
\alias{load_native}
\title{Exchange Models with Other Languages}
\description{
Writes and reads the library's own files, which C, Fortran and Julia share. They hold no formula
and no names, so within R use \code{\link{saveRDS}}. A kernel that is an R function cannot be
written.
}
\usage{
save_native(object, file)
load_native(file, what = c("gp", "ridge", "factors"))
}
\arguments{
\item{object}{the result of \code{\link{gp}}, \code{\link{krr}} or \code{\link{factorize}}.}
\item{file}{a path.}
\item{what}{what the file holds.}
}
\value{\code{load_native} gives the object. Its \code{predict} takes a matrix of points.}
\examples{
file <- tempfile()
save_native(krr(dist ~ speed, cars, kernel_gaussian(10), lambda = 0.1), file)
predict(load_native(file, "ridge"), c(10, 20))
unlink(file)
}
