\name{esurge_select}
\alias{esurge_select}
\alias{print.esurge_ranking}
\alias{summary.esurge_ranking}
\alias{plot.esurge_ranking}
\alias{as.data.frame.esurge_ranking}
\title{Fit and Rank Several Models}
\description{
Fits the models of a study file, or those given here, and ranks and averages them. A model whose fit fails gives a
warning, and the rest are returned. A mistake in a sentence stops the run before anything is fitted.
}
\usage{
esurge_select(study = data, ..., data = NULL, models = NULL, grid = NULL,
              out = NULL)
}
\arguments{
\item{study}{A study file; or, with \code{models} or \code{grid}, the data, as a data frame or a file's path.}
\item{\dots}{Any of \code{c_hat}, \code{starts}, \code{seed}, \code{workers}, \code{scheduler} and \code{plots}.
  With data, also the arguments of \code{\link{esurge_fit}} that the models share.}
\item{data}{Another name for \code{study}.}
\item{models}{A named list, with a list of arguments for each model. A model's own argument replaces the shared one,
  but \code{vary}, \code{shortcuts} and \code{names} are merged.}
\item{grid}{A named list of alternative sentences for each parameter. Every combination is a model.}
\item{out}{A folder for the results. Models that it holds already are not fitted again. By default a temporary one,
  which goes when R closes.}
}
\value{
A list of class \code{esurge_ranking}. \code{summary} shows all its tables, \code{as.data.frame} gives \code{models},
\code{plot} draws the weights, and \code{\link{esurge_load}} opens one of its fits.
\item{models}{The ranking, best first.}
\item{averaged, averaged_abundance, likelihood_ratio_tests, anodev}{Data frames, as in the ranking's workbook.}
\item{failed}{The models that could not be fitted, with their errors.}
\item{criterion, c_hat, folder, notes}{How they were ranked, where the files are, and what was decided for you.}
}
\examples{
\donttest{if (nzchar(esurge_command())) {
  file <- system.file("extdata", "simulated.csv", package = "esurge")
  ranking <- esurge_select(file, grid = list(survival = c("i", "sex", "t")))
  esurge_load(ranking, ranking$models$name[2])
}}
}
