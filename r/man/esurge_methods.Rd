\name{esurge_methods}
\alias{AIC.esurge_fit}
\alias{as.data.frame.esurge_fit}
\alias{coef.esurge_fit}
\alias{deviance.esurge_fit}
\alias{logLik.esurge_fit}
\alias{nobs.esurge_fit}
\alias{plot.esurge_fit}
\alias{predict.esurge_fit}
\alias{print.esurge_fit}
\alias{summary.esurge_fit}
\alias{vcov.esurge_fit}
\title{Methods for a Fitted Model}
\description{These give the command's own numbers and figures.}
\usage{
\method{print}{esurge_fit}(x, ...)
\method{summary}{esurge_fit}(object, ...)
\method{as.data.frame}{esurge_fit}(x, ...)
\method{coef}{esurge_fit}(object, ...)
\method{vcov}{esurge_fit}(object, ...)
\method{deviance}{esurge_fit}(object, ...)
\method{logLik}{esurge_fit}(object, ...)
\method{nobs}{esurge_fit}(object, ...)
\method{AIC}{esurge_fit}(object, ..., k = 2)
\method{predict}{esurge_fit}(object, newdata = NULL, at = NULL, ...)
\method{plot}{esurge_fit}(x, which = NULL, ...)
}
\arguments{
\item{x, object}{A result of \code{\link{esurge_fit}}.}
\item{\dots}{For \code{AIC}, more fits. Otherwise unused.}
\item{k}{It must be 2.}
\item{newdata}{A data frame of individual covariates, with no other columns. Each row is predicted for every group.}
\item{at}{Instead, a named list of values, of which every combination is taken; or text such as \code{"mass=10:0.5:20"}.}
\item{which}{The names or numbers of the figures to draw. By default all.}
}
\value{
\describe{
\item{\code{summary}}{A list of the fit's tables.}
\item{\code{as.data.frame}}{The estimates.}
\item{\code{coef}, \code{vcov}}{The free betas on the link scale, and their covariance, which includes c-hat.
  \code{object$betas} gives the term of each. The row and column of a beta that has no standard error are \code{NA}.}
\item{\code{logLik}}{Minus half the deviance. c-hat does not enter, so \code{BIC} and other functions that work from
  \code{logLik} ignore it. \code{df} is the rank: the number of parameters that the data can tell apart.}
\item{\code{nobs}}{The sample size of QAICc, in the unit \code{object$sample_unit}.}
\item{\code{AIC}}{The command's QAIC, deviance / c-hat + 2 rank, which is the AIC when c-hat is 1. For several fits, a
  data frame, with a warning if their counts by occasion, c-hat or kind of likelihood differ.}
\item{\code{predict}}{A data frame of the probabilities that depend on individual covariates, with standard errors and
  intervals. \code{row} is the row of \code{newdata}. With neither \code{newdata} nor \code{at}, all the estimates, at
  the covariates' means.}
\item{\code{plot}}{The names of the figures, invisibly. They are those of the command's report, drawn as images. For
  vector files, give \code{out} and \code{plots = "pdf"} to \code{esurge_fit}.}
}
}
