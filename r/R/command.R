# Finding, installing and running the command.

private_environment <- function() file.path(tools::R_user_dir("esurge", "data"), "venv")

private_program <- function(name) {
  place <- if (.Platform$OS.type == "windows") file.path("Scripts", paste0(name, ".exe")) else file.path("bin", name)
  file.path(private_environment(), place)
}

esurge_command <- function() {
  chosen <- path.expand(Sys.getenv("ESURGE"))
  for (place in if (nzchar(chosen)) chosen else c(private_program("esurge"), "esurge")) {
    found <- if (basename(place) != place && utils::file_test("-f", place)) place else unname(Sys.which(place))
    if (nzchar(found)) return(found)
  }
  ""
}

# The exit status, with what the program wrote to its standard error as the attribute "said".
run <- function(program, arguments, stdout = FALSE) {
  log <- tempfile("esurge-log-")
  on.exit(unlink(log))
  status <- suppressWarnings(system2(program, shQuote(arguments), stdout = stdout, stderr = log))
  said <- if (file.exists(log)) readLines(log, warn = FALSE) else character()
  structure(status, said = iconv(said, "UTF-8", "UTF-8", sub = "?"))
}

last_words <- function(status) paste(c("", utils::tail(attr(status, "said"), 15)), collapse = "\n")

# Only the request's path goes through a shell. `fit` is written out for the command to read as the argument `as`.
# `collect` takes what it needs from the folder before that is removed.
ask <- function(verb, given, fit = NULL, as = "path", collect = function(value, folder) value) {
  force(given)
  command <- esurge_command()
  if (!nzchar(command)) {
    chosen <- Sys.getenv("ESURGE")
    fail("command", "the esurge command was not found", if (nzchar(chosen)) paste0(" at ESURGE=", chosen),
         ". Install it with esurge_install(), or set ESURGE to its path.")
  }
  folder <- tempfile("esurge-", tempdir(check = TRUE))
  dir.create(folder)
  on.exit(unlink(folder, recursive = TRUE))
  if (inherits(fit, "esurge_fit")) {
    writeBin(memDecompress(attr(fit, "saved"), "gzip"), file.path(folder, "given.json"))
    fit <- file.path(folder, "given.json")
  }
  if (!is.null(fit)) given[[as]] <- json_path(fit, "a fit that is not from esurge_fit()")
  request <- list(format = 1L, verb = verb, given = given)
  request <- jsonlite::toJSON(request, auto_unbox = TRUE, null = "null", json_verbatim = TRUE)
  writeBin(charToRaw(as_utf8(as.vector(request))), file.path(folder, "request.json"))
  status <- run(command, c("call", file.path(folder, "request.json")), stdout = if (interactive()) "" else FALSE)
  collect(read_answer(file.path(folder, "answer.json"), command, status), folder)
}

read_answer <- function(path, command, status) {
  if (status != 0 || !file.exists(path)) {
    if (any(grepl("No such command", attr(status, "said"), fixed = TRUE))) {
      fail("command", command, " is too old for this package. Upgrade it with esurge_install().")
    }
    fail(if (status == 1) "fit" else "command", command, " stopped without an answer.", last_words(status))
  }
  answer <- from_json(jsonlite::read_json(path))
  if (!is.null(answer$error)) fail(answer$error$kind, in_r(answer$error$message))
  for (line in attr(status, "said")) inform(line)
  value <- answer$value
  value$notes <- in_r(as.character(value$notes))
  value
}

find_python <- function(python) {
  usual <- c("python3", "python", "py", paste0("python3.", 14:11))
  for (program in if (is.null(python)) Sys.which(usual) else path.expand(python)) {
    if (nzchar(program) && run(program, c("-c", "import sys; sys.exit(sys.version_info < (3, 11))")) == 0) {
      return(program)
    }
  }
  fail("command", "Python 3.11 or later was not found. Install it from python.org, or give its path as python.")
}

pip_source <- function(source) {
  if (!is_text(source)) fail("input", "source must be the esurge-py folder, a wheel or a git URL.")
  if (file.exists(source)) return(normalizePath(source, "/"))
  # A bare name would be looked up on PyPI, where it is not ours.
  if (!grepl("^[a-z+]+://", source)) fail("input", source, ": no such folder or wheel, and it is not a URL.")
  if (grepl("^git\\+|\\.(whl|zip|tar\\.gz)$", source)) source else paste0("git+", source)
}

esurge_install <- function(source, python = NULL) {
  source <- pip_source(if (!missing(source)) source)
  step <- function(program, ...) {
    status <- run(program, c(...))
    if (status != 0) fail("command", "the command could not be installed.", last_words(status))
  }
  inform(paste0("Installing into ", private_environment(), ". This may take a few minutes."))
  if (!is.null(python) || run(private_program("python"), c("-m", "pip", "--version")) != 0) {
    step(find_python(python), "-m", "venv", "--clear", private_environment())
  }
  is_upgrade <- file.exists(private_program("esurge"))
  step(private_program("python"), "-m", "pip", "install", source)
  # Otherwise pip keeps what it has, if the version number is the same.
  if (is_upgrade) step(private_program("python"), "-m", "pip", "install", "--force-reinstall", "--no-deps", source)
  step(private_program("esurge"), "--version")
  if (nzchar(Sys.getenv("ESURGE"))) warn("ESURGE is set, so that command is used and not the one just installed.")
  invisible(private_program("esurge"))
}
