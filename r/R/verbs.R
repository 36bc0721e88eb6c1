# The functions that ask the command for something.

esurge_fit <- function(data, ..., out = NULL, report = FALSE, plots = NULL) {
  if (!isTRUE(report) && !isFALSE(report)) fail("input", "report must be TRUE or FALSE.")
  if (is.null(out) && (report || length(plots))) fail("input", "report and plots write files. Give a folder as out.")
  given <- list(
    data = json_data(data), arguments = json_arguments(...),
    out = if (!is.null(out)) json_path(out, "out"), report = report, plots = I(as.character(plots))
  )
  ask("fit", given, collect = as_fit)
}

esurge_load <- function(path, model = NULL) {
  if (inherits(path, "esurge_ranking")) {
    row <- if (is.null(model)) 1 else match(model, path$models$name)
    if (length(row) != 1 || is.na(row)) fail("input", "model must be one of: ", toString(path$models$name), ".")
    path <- file.path(path$folder, path$models$file[row])
  } else if (!is.null(model)) {
    fail("input", "model picks a fit from the result of esurge_select(). With a file, leave it out.")
  }
  ask("load", list(path = json_path(path, "path")), collect = as_fit)
}

# A fit carries its own saved form, so it outlives the session's temporary folder.
as_fit <- function(value, folder) {
  keys <- value$betas$beta
  numbers <- readBin(file.path(folder, "covariance.bin"), "double", length(keys)^2, endian = "little")
  value$covariance <- matrix(numbers, length(keys), length(keys), byrow = TRUE, dimnames = list(keys, keys))
  value$files <- as.character(value$files)
  value$health$message <- in_r(value$health$message)
  if (is.null(value[["qaicc"]])) value$qaicc <- NA_real_
  saved <- file.path(folder, "fit.json")
  fit <- structure(value, saved = memCompress(readBin(saved, "raw", file.size(saved)), "gzip"), class = "esurge_fit")
  tell_notes(fit$notes, fit$health)
  tell_health(fit$health)
  fit
}

esurge_select <- function(study = data, ..., data = NULL, models = NULL, grid = NULL, out = NULL) {
  if (!missing(study) && !is.null(data)) fail("input", "give either study or data, not both.")
  if (!is.null(models) && !is.list(models)) fail("input", "models must be a list, with a list of arguments for each.")
  if (!is.null(grid) && !is.list(grid)) fail("input", "grid must be a named list of alternatives.")
  given <- list(
    study = json_data(study), arguments = json_arguments(...), models = json_value(models, "models"),
    grid = json_value(if (length(grid)) lapply(grid, alternatives), "grid"),
    out = json_path(if (is.null(out)) tempfile("esurge-study-") else out, "out")
  )
  ranking <- structure(ask("select", given), class = "esurge_ranking")
  tell_notes(ranking$notes)
  models <- ranking$models
  for (row in which(!models$health %in% c("", "ok"))) {
    class <- c(if (isFALSE(models$converged[row])) "esurge_convergence_warning", "esurge_health_warning")
    warn(paste0("'", models$name[row], "': ", models$health[row]), class,
         model = models$name[row], flag = models$health[row])
  }
  ranking
}

# A single alternative must still arrive as a list.
alternatives <- function(x) if (is.list(x)) lapply(x, as.list) else as.list(x)

esurge_gof <- function(data, ...) {
  is_fit <- inherits(data, "esurge_fit")
  given <- list(data = if (!is_fit) json_data(data), arguments = json_arguments(...))
  tests <- ask("gof", given, fit = if (is_fit) data, as = "data")
  if (is.null(tests[["c_hat"]])) tests$c_hat <- NA_real_
  tell_notes(tests$notes)
  structure(tests, class = "esurge_gof")
}

esurge_derive <- function(fit, ..., scale = "probability") {
  expressions <- c(...)
  if (is.null(fit) || !is.character(expressions) || anyNA(expressions)) {
    fail("input", "give a fit and expressions in quotes, as in \"lifespan = -1 / log(Survival)\".")
  }
  named <- nzchar(names(expressions))
  expressions[named] <- paste(names(expressions)[named], "=", expressions[named])
  value <- ask("derive", list(expressions = I(as_utf8(unname(expressions))), scale = json_value(scale, "scale")), fit)
  rows <- lapply(value$covariance, from_column, type = "number")
  structure(noted_table(value), covariance = do.call(rbind, rows))
}

noted_table <- function(value) {
  tell_notes(value$notes)
  structure(value$table, notes = value$notes)
}
