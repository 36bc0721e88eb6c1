\name{esurge_gof}
\alias{esurge_gof}
\alias{print.esurge_gof}
\alias{summary.esurge_gof}
\alias{as.data.frame.esurge_gof}
\title{Test Goodness of Fit}
\description{Runs U-CARE's tests on data. For a fit it runs them if they suit the model, and a parametric bootstrap.}
\usage{esurge_gof(data, ...)}
\arguments{
\item{data}{Data as for \code{\link{esurge_fit}}, a fit, or a fit's \file{.json} file.}
\item{\dots}{The flags of \command{esurge gof}, with underscores, such as \code{group_by}, \code{single_state},
  \code{by_cohort}, \code{bootstrap} and \code{seed}.}
}
\value{
A list of class \code{esurge_gof}. \code{summary} shows all its tables, and \code{as.data.frame} gives the tests or,
without them, the bootstrap.
\item{c_hat}{From U-CARE's tests; without those, from the bootstrap; or \code{NA}.}
\item{tests, bootstrap}{Data frames, which are empty where they do not apply.}
\item{tables, notes}{Every table by its title, and what the results mean.}
}
\examples{
\donttest{if (nzchar(esurge_command())) {
  esurge_gof(system.file("extdata", "simulated.csv", package = "esurge"))
}}
}
