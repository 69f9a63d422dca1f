\name{invaskit-package}
\alias{invaskit-package}
\alias{invaskit}
\docType{package}
\title{Kriging and Kernel Methods on Large Data}
\description{
Compresses the dense kernel matrix of \eqn{n} points and factors it in near-linear time, through
the C library libinvaskit. \code{\link{gp}} fits Gaussian processes and kriges, \code{\link{krr}}
fits kernel ridge models, and \code{\link{kernel_matrix}} and \code{\link{factorize}} give the
linear algebra under both. \code{demo("kriged_map", "invaskit")} draws a map with its errors.
}
\section{Conditions}{
An error has the class \code{invaskit_error} and one that names its cause, such as
\code{invaskit_error_argument}, \code{invaskit_error_option}, \code{invaskit_error_memory} or
\code{invaskit_error_not_positive_definite}. A warning has the class \code{invaskit_warning} and
either \code{invaskit_warning_inaccurate} or \code{invaskit_warning_not_converged}. The field
\code{status} holds the number of the C interface.

An interrupt, or an error in a kernel function, stops the library, which frees what it was making.
It then reaches the caller's handlers as it was signalled. Existing objects stay usable.
}
\section{Random numbers}{
Fits are deterministic and leave R's generator alone: their sampling follows the option
\code{seed}, which is 0 by default. Every \code{simulate} method follows \code{\link{set.seed}}.
}
\section{Saving and forking}{
\code{\link{saveRDS}} and \code{\link{save}} keep every object. Models and factorizations are
stored with their factors. Trees, kernel matrices and whatever has an R function for a kernel are
computed again at their first use. Objects can be used in, and returned from,
\code{parallel::mclapply}; call \code{invaskit_config(threads = 1)} in the workers if there are
as many of them as cores.
}
\examples{
twins <- kernel_matrix(c(0, 0, 1), kernel_gaussian())
tryCatch(factorize(twins, lambda = 0), invaskit_error = conditionMessage)
}
\keyword{package}
