# R's values as the command's JSON, and its tables as data frames.

verbatim <- function(text) structure(text, class = "json")

json_array <- function(items) verbatim(paste0("[", paste(items, collapse = ","), "]"))

# Seventeen digits give back the same double, and sprintf() ignores options(OutDec).
json_numbers <- function(x) {
  text <- sprintf("%.17g", as.double(x))
  text[is.infinite(x)] <- paste0("\"", text[is.infinite(x)], "\"")
  text[is.na(x)] <- "null"
  text
}

# In the C locale, enc2utf8() would turn the bytes of UTF-8 text into escapes.
as_utf8 <- function(x) {
  if (Sys.getlocale("LC_CTYPE") %in% c("C", "POSIX") && length(x)) {
    Encoding(x)[Encoding(x) == "unknown" & validUTF8(x)] <- "UTF-8"
  }
  x <- enc2utf8(x)
  if (!all(validUTF8(x))) fail("input", "some text is not in the encoding that R takes it for. Read it with fileEncoding.")
  x
}

json_column <- function(x, name) {
  if (inherits(x, "POSIXt")) {
    x <- sub(" 00:00:00$", "", format(x, "%Y-%m-%d %H:%M:%S"))
  } else if (inherits(x, "Date")) {
    x <- format(x, "%Y-%m-%d")
  } else if (is.factor(x) || inherits(x, "integer64")) {
    x <- as.character(x)
  }
  if (is.list(x) || NCOL(x) != 1 || is.complex(x)) {
    fail("input", "the column '", name, "' must hold one number, text or date in each row.")
  }
  x <- as.vector(unclass(x))
  if (is.character(x)) return(jsonlite::toJSON(as_utf8(x), na = "null"))
  if (any(is.finite(x) & abs(x) >= 2^53)) {
    fail("input", "the column '", name, "' holds numbers too long for R to keep every digit. ",
         "Read histories and ids as text, with colClasses = \"character\".")
  }
  json_array(json_numbers(x))
}

json_table <- function(x) {
  has_names <- !is.null(colnames(x))
  x <- as.data.frame(x, stringsAsFactors = FALSE)
  table <- list("$columns" = unname(Map(json_column, x, names(x))))
  if (has_names) table[["$names"]] <- I(as_utf8(names(x)))
  table
}

json_value <- function(x, name) {
  if (is.null(x)) return(NULL)
  if (is.data.frame(x) || is.matrix(x)) return(json_table(x))
  if (is.factor(x)) x <- stats::setNames(as.character(x), names(x))
  if (!(is.list(x) || is.character(x) || is.numeric(x) || is.logical(x))) {
    fail("input", name, " must be text, numbers, TRUE or FALSE, not a ", class(x)[1], ".")
  }
  if (is.list(x) || length(x) != 1 || !is.null(names(x))) return(json_items(as.list(x), name))
  if (is.na(x)) fail("input", name, " must not be NA. Leave it out for the default.")
  if (is.numeric(x)) verbatim(json_numbers(x)) else if (is.character(x)) as_utf8(as.vector(x)) else as.vector(x)
}

json_items <- function(x, name) {
  x <- x[!vapply(x, is.null, NA)]
  keys <- names(x)
  if (is.null(keys)) return(lapply(x, json_value, name))
  if (!all(nzchar(keys)) || anyDuplicated(keys)) fail("input", "give each item of ", name, " a name of its own.")
  stats::setNames(Map(json_value, x, keys), as_utf8(keys))
}

json_arguments <- function(...) {
  arguments <- list(...)
  if (is.null(names(arguments))) names(arguments) <- rep("", length(arguments))
  json_items(arguments, "the arguments")
}

json_data <- function(data) {
  if (is_text(data)) return(json_path(data, "data"))
  if (is.factor(data) || is.character(data) && is.null(dim(data))) data <- matrix(as.character(data))
  if (!is.data.frame(data) && !is.matrix(data)) {
    fail("input", "data must be a file's path, a data frame, a matrix or histories as text, not a ", class(data)[1], ".")
  }
  json_table(data)
}

is_text <- function(x) is.character(x) && length(x) == 1 && !is.na(x) && nzchar(x)

json_path <- function(path, name) {
  if (!is_text(path)) fail("input", name, " must be one path.")
  as_utf8(path.expand(as.vector(path)))
}

from_column <- function(type, values) {
  values[lengths(values) == 0] <- list(NA)
  as.vector(unlist(values), switch(type, number = "double", boolean = "logical", text = "character"))
}

from_json <- function(x) {
  if (!is.list(x)) return(x)
  if (!identical(names(x), "$columns")) return(lapply(x, from_json))
  list2DF(lapply(x[[1]], function(column) from_column(column$type, column$values)))
}
