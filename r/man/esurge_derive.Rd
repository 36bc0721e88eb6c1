\name{esurge_derive}
\alias{esurge_derive}
\title{Estimate a Function of the Parameters}
\description{Gives any arithmetic on a fit's parameters, with its standard error and interval. No file is changed.}
\usage{esurge_derive(fit, ..., scale = "probability")}
\arguments{
\item{fit}{A result of \code{\link{esurge_fit}}, or a saved \file{.json} file.}
\item{\dots}{Expressions as text, such as \code{"gap = Survival(group=1) - Survival(group=2)"}. The name may instead
  be the argument's.}
\item{scale}{\code{"probability"} or \code{"logit"}.}
}
\value{A data frame. The covariance of its rows is the attribute \code{"covariance"}.}
\examples{
\donttest{if (nzchar(esurge_command())) {
  fit <- esurge_fit(system.file("extdata", "simulated.csv", package = "esurge"))
  esurge_derive(fit, lifespan = "-1 / log(Survival)")
}}
}
