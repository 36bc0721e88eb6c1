# The command's own figures, on R's graphics device.

read_figures <- function(value, folder) {
  figures <- lapply(value$figures, function(figure) {
    pixels <- readBin(file.path(folder, figure$file), "integer", figure$width * figure$height, endian = "little")
    structure(pixels, dim = c(figure$height, figure$width), class = "nativeRaster", channels = 4L)
  })
  stats::setNames(figures, vapply(value$figures, `[[`, "", "name"))
}

plot.esurge_fit <- function(x, which = NULL, ...) {
  figures <- ask("plot", list(), x, collect = read_figures)
  shown <- if (is.null(which)) figures else figures[which]
  if (any(vapply(shown, is.null, NA))) fail("input", "which must be among: ", toString(names(figures)), ".")
  margins <- graphics::par(mar = rep(0, 4))
  on.exit(graphics::par(margins))
  if (grDevices::dev.interactive() && length(shown) > prod(graphics::par("mfrow"))) {
    asking <- grDevices::devAskNewPage(TRUE)
    on.exit(grDevices::devAskNewPage(asking), add = TRUE)
  }
  for (figure in shown) {
    size <- dim(figure)
    graphics::plot.new()
    graphics::plot.window(c(0, size[2]), c(0, size[1]), asp = 1, xaxs = "i", yaxs = "i")
    graphics::rasterImage(figure, 0, 0, size[2], size[1])
  }
  invisible(names(shown))
}

plot.esurge_ranking <- function(x, xlab = paste(x$criterion, "weight"), xlim = c(0, 1), ...) {
  graphics::dotchart(rev(x$models$weight), rev(x$models$name), xlab = xlab, xlim = xlim, ...)
  invisible(x)
}
