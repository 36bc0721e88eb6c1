\name{esurge_fit}
\alias{esurge_fit}
\alias{esurge_load}
\alias{esurge}
\title{Fit a Capture-Recapture Model, or Load a Saved One}
\description{
\code{esurge_fit} fits one model by maximum likelihood, with the \command{esurge} command.
\code{esurge_load} opens a saved fit without fitting it again.
}
\usage{
esurge_fit(data, ..., out = NULL, report = FALSE, plots = NULL)

esurge_load(path, model = NULL)
}
\arguments{
\item{data}{A file's path; a data frame; a matrix of animals by occasions; or several histories as text.}
\item{\dots}{The flags of \command{esurge fit}, named as in Python. See \sQuote{Naming the arguments}.}
\item{out}{A folder for the workbook, text and \file{.json}. By default no results are saved.}
\item{report}{Whether to write the HTML report in \code{out} too.}
\item{plots}{Any of \code{"png"}, \code{"svg"} and \code{"pdf"}, to save the figures in \code{out}.}
\item{path}{The \file{.json} file of a maximum-likelihood fit, or the result of \code{\link{esurge_select}}.}
\item{model}{The name of a model in that ranking. By default the best.}
}
\section{Naming the arguments}{
\command{esurge fit --help} lists the flags. Hyphens become underscores; \option{--def} is \code{definition},
\option{--format} is \code{data_format} and \option{--shortcut} is \code{shortcuts}. \code{NULL} leaves the default.
\tabular{ll}{
\code{pattern = "cjs"} \tab A template, or a pattern file.\cr
\code{vary = list(survival = "sex+t")} \tab Each parameter's sentence, or a number to fix it.\cr
\code{transition = c("g", "f")} \tab A repeated flag is a vector.\cr
\code{shortcuts = c(early = "t(1:3)")} \tab Names for phrases.\cr
\code{intervals = c(1, 0.5, 1)} \tab The time between occasions.\cr
\code{covariates = weather} \tab A data frame or file, with a row for each occasion.\cr
\code{abundance = TRUE} \tab A switch.\cr
\code{c_hat = 1.3} \tab Overdispersion.\cr
\code{names = list(states = c("north", "south"))} \tab Names to show.
}
}
\section{Data frames}{
A data frame is read as the CSV file that it would be saved as, so its first row is line 2 in messages.
Keep histories as text, or R drops their leading zeros. \code{NA} in an occasion's column means that the animal
could not be observed. Factors count by their labels, and groups are in alphabetical order. Logicals are 1 and 0,
times are taken in their own zone, and row names are ignored.
}
\value{
A list of class \code{esurge_fit}, with \link[=coef.esurge_fit]{the usual methods}. It can be kept with
\code{saveRDS}. In its data frames a number that does not exist is \code{NA}, and a table that does not apply is empty.
\item{estimates, betas}{The probabilities and the betas, with standard errors and 95\% intervals.}
\item{abundance, derived}{Population sizes, and the template's own quantities.}
\item{random_effects, effects, process, explained}{The SD of each random effect, its levels, the process variance
  and the share of it that covariates explain.}
\item{smooths, curves}{Each smooth's degrees of freedom, and its curve.}
\item{deviance, rank, qaic, qaicc, c_hat, sample_size, converged}{Single values.}
\item{health}{A row for each check. \code{flag} is empty where all is well.}
\item{by_occasion}{The numbers of animals at each occasion.}
\item{notes, files}{What was decided for you, and the files written in \code{out}.}
}
\seealso{\link{esurge_conditions}, \code{\link{esurge_install}}, \code{\link{esurge_derive}}, \code{\link{esurge_gof}}}
\examples{
file <- system.file("extdata", "simulated.csv", package = "esurge")
birds <- read.csv(file, colClasses = c(ch = "character"))
if (nzchar(esurge_command())) {
  fit <- esurge_fit(birds, vary = list(survival = "sex+xind(mass)"))
  fit$estimates
}
}
