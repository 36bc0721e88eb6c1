needs_command <- function() skip_if(!nzchar(Sys.getenv("ESURGE")) && !nzchar(esurge_command()), "no esurge command")

quiet <- function(code) suppressMessages(code, classes = "esurge_note")

birds_file <- system.file("extdata", "simulated.csv", package = "esurge")
birds <- read.csv(birds_file, colClasses = c(ch = "character"))
seen <- do.call(rbind, lapply(strsplit(birds$ch, ""), as.integer))

# The deviance of the CJS model with constant detection, written out. `phi` is each animal's survival.
cjs_deviance <- function(phi, p, y = seen) {
  one <- function(h, phi) {
    state <- c(1, 0)
    for (event in h[-seq_len(match(1, h))]) {
      state <- c(state[1] * phi, state[2] + state[1] * (1 - phi))
      if (!is.na(event)) state <- state * if (event) c(p, 0) else c(1 - p, 1)
    }
    log(sum(state))
  }
  -2 * sum(mapply(one, asplit(y, 1), phi))
}
