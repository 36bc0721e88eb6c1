# The command's errors, warnings and notes as conditions.

fail <- function(kind, ...) {
  stop(errorCondition(paste0(...), class = c(paste0("esurge_", kind, "_error"), "esurge_error")))
}

warn <- function(text, class = NULL, ...) {
  warning(warningCondition(text, ..., class = c(class, "esurge_warning")))
}

inform <- function(text) {
  note <- simpleMessage(paste0(text, "\n"))
  class(note) <- c("esurge_note", class(note))
  message(note)
}

# The command words its remedies for Python.
in_r <- function(text) {
  text <- gsub("=True\\b", "=TRUE", text)
  gsub("(?<![\\w.])(fit|gof|select)\\(\\)", "esurge_\\1()", text, perl = TRUE)
}

# A warning that is also a line of `health` is left for tell_health().
tell_notes <- function(notes, health = NULL) {
  for (note in notes) {
    text <- sub("^(Warning|Note): ", "", note)
    if (!startsWith(note, "Warning: ")) {
      inform(text)
    } else if (!any(grepl(text, health$message[nzchar(health$flag)], fixed = TRUE))) {
      warn(text)
    }
  }
}

tell_health <- function(health) {
  for (row in which(nzchar(health$flag))) {
    check <- health$check[row]
    class <- c(if (check == "convergence") "esurge_convergence_warning", "esurge_health_warning")
    warn(health$message[row], class, check = check, flag = health$flag[row])
  }
}
