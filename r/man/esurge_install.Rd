\name{esurge_install}
\alias{esurge_install}
\alias{esurge_command}
\title{Install or Find the Command}
\description{
\code{esurge_install} installs the \command{esurge} command in a Python environment of its own, under
\code{tools::R_user_dir("esurge")}. It downloads the Python libraries that the command needs. Run it again to
upgrade, and delete that folder to uninstall.

\code{esurge_command} finds the command: at the environment variable \env{ESURGE} if that is set, or else in that
environment, or else on the path.
}
\usage{
esurge_install(source, python = NULL)

esurge_command()
}
\arguments{
\item{source}{The esurge-py folder, a wheel or a git URL. The project is not on PyPI.}
\item{python}{The path of Python 3.11 or later. By default it is looked for on the path.}
}
\details{Wherever it is run from, the command keeps its compiled code and a list of fonts in caches of its own.}
\value{The command's path. \code{esurge_command} gives \code{""} if there is none.}
\examples{
esurge_command()
\dontrun{esurge_install("C:/esurge-py")}
}
