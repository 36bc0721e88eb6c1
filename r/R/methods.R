# The usual methods. They pick from what the command gave.

show_text <- function(x, ...) {
  writeLines(in_r(x$text))
  invisible(x)
}

print.esurge_fit <- show_text
print.esurge_ranking <- show_text
print.esurge_gof <- show_text

as.data.frame.esurge_fit <- function(x, ...) x$estimates
as.data.frame.esurge_ranking <- function(x, ...) x$models
as.data.frame.esurge_gof <- function(x, ...) if (nrow(x$tests)) x$tests else x$bootstrap

summarised <- function(heading, parts) {
  tables <- Filter(function(part) is.data.frame(part) && nrow(part) > 0, unclass(parts))
  structure(tables, heading = heading, class = "esurge_summary")
}

summary.esurge_fit <- function(object, ...) {
  summarised(object$headline, object[union(c("health", "betas", "estimates"), setdiff(names(object), "by_occasion"))])
}

summary.esurge_ranking <- function(object, ...) {
  summarised(paste("Ranked by", object$criterion), object[union("models", names(object))])
}

summary.esurge_gof <- function(object, ...) summarised("Goodness of fit", object$tables)

print.esurge_summary <- function(x, digits = 4, ...) {
  writeLines(attr(x, "heading"))
  for (name in names(x)) {
    writeLines(c("", name))
    if (name == "health") {
      writeLines(strwrap(paste(ifelse(nzchar(x$health$flag), "!!", "ok"), x$health$message), indent = 1, exdent = 4))
    } else {
      print(x[[name]], digits = digits, row.names = FALSE, ...)
    }
  }
  invisible(x)
}

coef.esurge_fit <- function(object, ...) stats::setNames(object$betas$value, object$betas$beta)

# Where the command gives a beta no standard error, its entries are those of a generalised inverse.
vcov.esurge_fit <- function(object, ...) {
  covariance <- object$covariance
  unknown <- is.na(object$betas$se)
  covariance[unknown, ] <- NA
  covariance[, unknown] <- NA
  covariance
}

deviance.esurge_fit <- function(object, ...) object$deviance

nobs.esurge_fit <- function(object, ...) object$sample_size

logLik.esurge_fit <- function(object, ...) {
  structure(-object$deviance / 2, df = object$rank, nobs = object$sample_size, class = "logLik")
}

AIC.esurge_fit <- function(object, ..., k = 2) {
  if (!identical(as.double(k), 2)) fail("input", "the command's AIC has k = 2.")
  fits <- list(object, ...)
  if (length(fits) == 1) return(object$qaic)
  if (!all(vapply(fits, inherits, NA, "esurge_fit"))) fail("input", "AIC() compares these fits only with each other.")
  each <- function(name) unlist(lapply(fits, `[[`, name), use.names = FALSE)
  shared <- c(data = "by_occasion", "c-hat" = "c_hat", likelihood = "likelihood")
  differing <- names(Filter(function(name) length(unique(lapply(fits, `[[`, name))) > 1, shared))
  if (length(differing)) {
    warn(paste0("these fits differ in their ", toString(differing), ", so their AICs may not be comparable. ",
                "Rank them with esurge_select()."))
  }
  given <- as.list(substitute(list(object, ...)))[-1]
  labels <- ifelse(vapply(given, is.language, NA), vapply(given, function(x) deparse(x, nlines = 1), ""), each("name"))
  data.frame(df = each("rank"), AIC = each("qaic"), row.names = make.unique(labels))
}

predict.esurge_fit <- function(object, newdata = NULL, at = NULL, ...) {
  if (...length()) fail("input", "predict() takes only newdata or at. It always gives standard errors and intervals.")
  if (!is.null(newdata) && !is.null(at)) fail("input", "give either newdata or at, not both.")
  if (is.null(newdata) && is.null(at)) return(object$estimates)
  values <- if (is.null(at)) json_table(as.data.frame(newdata, optional = TRUE)) else json_value(at, "at")
  noted_table(ask("predict", list(at = values), object))
}
