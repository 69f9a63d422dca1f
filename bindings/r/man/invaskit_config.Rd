\name{invaskit_config}
\alias{invaskit_config}
\alias{invaskit_info}
\alias{invaskit_options}
\title{Settings and Options}
\description{
\code{invaskit_config} reads or changes the settings of the R process, and \code{invaskit_info}
tells what they come to on this machine. \code{invaskit_options} lists the options that other
functions take through \code{...}.
}
\usage{
invaskit_config(...)
invaskit_info()
invaskit_options()
}
\arguments{
\item{...}{named settings:
  \describe{
  \item{\code{threads}, \code{pin}, \code{simd}, \code{memory_limit}}{as
    \code{invaskit_options()} describes them.}
  \item{\code{progress}}{\code{TRUE}, the default in interactive use, draws a bar once a call has
    run for a second. A function is called with the phase and the share of it that is done; an
    error in it cancels the call.}
  \item{\code{log}}{\code{TRUE} shows the library's diagnostics as messages. A function is called
    with each line.}
  }}
}
\value{
\code{invaskit_config} gives a list of the previous values of the settings named, or of all.
\code{invaskit_info} gives a list with the library's version, the instruction set, the threads and
their placement. \code{invaskit_options} gives a data frame of names, types, ranges, defaults and
help.
}
\examples{
previous <- invaskit_config(threads = 1)
invaskit_info()
do.call(invaskit_config, previous)

invaskit_options()[c("name", "default")]
}
