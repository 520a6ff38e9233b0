# Draw charts with base graphics. The Python core describes each chart as two axes and a list of
# layers (lines, points, shaded areas or vertical segments), so every front end draws the same one.

# R's plotting symbol (`pch`) for each marker name that the Python core uses in its charts.
symbols <- c(
  circle = 19, hollow = 21, diamond = 23, square = 15, triangle = 17, cross = 4, plus = 3
)

# Translate a layer's style into the graphical parameters that legend() takes.
default_style <- function(layer) {
  colour <- grDevices::grey(layer$grey)
  area <- layer$fill == "area"
  list(
    col = colour,
    pt.bg = if (layer$marker == "hollow") "white" else colour,
    pch = if (area) symbols[["square"]] else unname(symbols[layer$marker]),
    pt.cex = if (area) 2 else 0.8 * layer$size,
    lwd = if (layer$marker == "") layer$size else 1,
    lty = if (layer$fill == "spikes") "solid" else if (nzchar(layer$line)) layer$line else "blank"
  )
}

# Return the style of a chart layer (one set of lines, points or areas), with the user's `col`,
# `lty`, `lwd`, `pch` and `cex` applied. These apply only to black layers, which show the result
# itself. Grey layers keep their default style.
layer_style <- function(layer, given) {
  style <- default_style(layer)
  if (layer$grey > 0) {
    return(style)
  }
  if (style$lty == "blank") given$lty <- NULL
  if (!is.null(given$col) && layer$marker != "hollow") given$pt.bg <- given$col
  style$pt.cex <- style$pt.cex * c(given$cex, 1)[1]
  given$cex <- NULL
  utils::modifyList(style, lapply(given, `[`, 1))
}

draw_layer <- function(layer, style) {
  if (layer$fill == "area") {
    outline <- list(x = c(layer$x, rev(layer$x)), y = c(layer$y, rev(layer$top)))
    graphics::polygon(outline, col = style$col, border = NA)
  } else if (layer$fill == "spikes") {
    graphics::segments(layer$x, layer$y,
      y1 = layer$top, col = style$col, lwd = style$lwd, lend = 1
    )
  } else {
    graphics::lines(
      layer$x, layer$y,
      type = "o", lty = style$lty, pch = style$pch, col = style$col, bg = style$pt.bg,
      cex = style$pt.cex, lwd = style$lwd
    )
  }
}

# Stretch a vertical line that spans the default y limits (`ours`) so that it spans the user's
# limits (`theirs`). Any other layer is returned unchanged.
spanning <- function(layer, ours, theirs) {
  if (isTRUE(all.equal(layer$y, ours))) layer$y <- theirs
  layer
}

draw_axis <- function(side, axis, ...) {
  if (length(axis$ticks) == 0) {
    graphics::axis(side, ...)
  } else {
    graphics::axis(side, at = axis$ticks, labels = axis$tick_labels, ...)
  }
}

# Return the number of columns in the legend: 2 if the figure is wide enough, and otherwise 1.
legend_columns <- function(labels) {
  widest <- max(graphics::strwidth(labels, "inches", cex = 0.75))
  if (2 * (widest + 0.5) < graphics::par("fin")[1]) 2 else 1
}

# Draw the legend, centred above the plot region.
draw_legend <- function(labels, styles) {
  # legend() cannot mix named and numbered line types, so convert the numbers to names.
  names <- c("blank", "solid", "dashed", "dotted", "dotdash", "longdash", "twodash")
  as_name <- function(style) if (is.numeric(style$lty)) names[style$lty + 1] else style$lty
  joined <- do.call(Map, c(c, styles))
  joined$lty <- vapply(styles, as_name, "")
  position <- list(x = graphics::grconvertX(0.5, "nfc"), y = graphics::par("usr")[4])
  layout <- list(xjust = 0.5, yjust = 0, ncol = legend_columns(labels), bty = "n", cex = 0.75)
  text <- list(legend = paste0(labels, "  "), xpd = NA)
  do.call(graphics::legend, c(position, text, joined, layout))
}

# Draw `chart`, which by default is the one stored in the result `x`. Style parameters in `...`,
# such as `col`, apply to the lines and points that are black by default. Other graphical parameters
# go to par().
draw_chart <- function(x, main = NULL, xlab = chart$x$label, ylab = chart$y$label, ..., sub = NULL,
                       xlim = chart$x$limits, ylim = chart$y$limits, chart = attr(x, "chart")) {
  given <- list(...)
  unknown <- setdiff(names(given), names(graphics::par(no.readonly = TRUE)))
  if (length(unknown) > 0) warning("plot() does not use `", unknown[1], "`.", call. = FALSE)
  given <- given[!names(given) %in% unknown]
  is_style <- names(given) %in% c("col", "lty", "lwd", "pch", "cex")
  styles <- lapply(chart$layers, layer_style, given[is_style])
  keys <- vapply(chart$layers, `[[`, "", "label")
  # Make the top margin high enough for the legend. Margins are measured in lines of text.
  top <- 1 + 0.75 * ceiling(sum(nzchar(keys)) / legend_columns(keys))
  labels <- as.character(chart$y$tick_labels)
  # Shrink the y labels until every cluster's name fits, since R would otherwise leave some out.
  lines_high <- graphics::par("fin")[2] / graphics::par("csi") - top - 6
  size <- min(0.85, max(0.3, lines_high / max(length(labels), 1)))
  # Make the left margin wide enough for the longest y label.
  widths <- graphics::strwidth(c(labels, format(pretty(ylim))), "inches", cex = size)
  width <- max(widths) / graphics::par("csi")
  margins <- c(4 + !is.null(sub), width + 3, top + 2 * !is.null(main), 1)
  settings <- list(mar = margins, las = 1, bty = "l", xaxs = "i", yaxs = "i", cex.axis = 0.85)
  before <- graphics::par(utils::modifyList(settings, given[!is_style]))
  on.exit(graphics::par(before))
  graphics::plot.new()
  graphics::plot.window(xlim, ylim)
  Map(draw_layer, lapply(chart$layers, spanning, chart$y$limits, ylim), styles)
  draw_axis(1, chart$x)
  draw_axis(2, chart$y, cex.axis = graphics::par("cex.axis") * size / 0.85, gap.axis = -1)
  graphics::box()
  graphics::title(main = main, line = top)
  graphics::title(sub = sub, line = 3.7)
  graphics::title(xlab = xlab, line = 2.5)
  graphics::title(ylab = ylab, line = width + 1.6)
  draw_legend(keys[nzchar(keys)], styles[nzchar(keys)])
  invisible(x)
}
