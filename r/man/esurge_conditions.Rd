\name{esurge_conditions}
\alias{esurge_conditions}
\title{Errors, Warnings and Notes}
\description{
The package's conditions have classes, for \code{tryCatch} and \code{withCallingHandlers}. Every error is also an
\code{esurge_error}, and every warning an \code{esurge_warning}.
\describe{
\item{\code{esurge_input_error}}{The data, the model or an argument cannot be used.}
\item{\code{esurge_fit_error}}{The input was sound, but the work failed.}
\item{\code{esurge_command_error}}{The command could not be found, run or installed.}
\item{\code{esurge_health_warning}}{A flag on a fit, with the fields \code{check} and \code{flag}; or in a ranking,
  \code{model} and \code{flag}.}
\item{\code{esurge_convergence_warning}}{The health warning of a fit that did not converge. The fit is returned, but
  its estimates are not to be relied on.}
\item{\code{esurge_note}}{A message on what was decided for you, such as how the data were read.}
}
}
