#' A result as LaTeX or CSV
#'
#' Writes the same text as Python's `to_latex()` and `to_csv()`. The LaTeX is a journal-style table
#' that needs no package, and `toLatex()` gives it too. Its numbers are rounded to suit the
#' intervals. A note under the table states the assumption, and repeats any warning about the test's
#' validity. The CSV has unrounded numbers.
#'
#' @param x A result of [st_ttest()] or its `robustness`, or a result of [st_sensitivity()],
#'   [st_event_study()], [st_backtest()] or [st_compare()].
#' @param path A file to write, if any.
#' @return The text; invisibly, if it was written to a file.
#' @examplesIf st_ready(quiet = TRUE)
#' fit <- st_ttest(y ~ 1, st_example, "state", treated = 36, time = "year", start = 2011)
#' cat(st_to_latex(fit))
#' st_to_csv(fit, tempfile(fileext = ".csv"))
#' @export
st_to_latex <- function(x, path = NULL) export(x, "latex", path)

#' @rdname st_to_latex
#' @export
st_to_csv <- function(x, path = NULL) export(x, "csv", path)

# Ask the core for a result as text in the given `form`, and write it to `path` if there is one.
export <- function(x, form, path) {
  tables <- c("st_sensitivity", "st_event_study", "st_robustness", "st_backtest", "st_compare")
  kind <- intersect(class(x), c("st_ttest", tables))
  changed <- inherits(x, "st_compare") && !identical(c(x), attr(x, "printed"))
  if (length(kind) == 0 || is.null(attr(x, "state")) || changed) {
    refuse("`x` must be an unchanged result of st_ttest() or of a further analysis.")
  }
  text <- call_core("export", list(state = attr(x, "state"), kind = kind, form = form))
  if (is.null(path)) {
    return(text)
  }
  writeBin(charToRaw(enc2utf8(text)), path)
  invisible(text)
}

#' @importFrom utils toLatex
#' @export
toLatex.st_ttest <- function(object, ...) {
  structure(strsplit(st_to_latex(object), "\n", fixed = TRUE)[[1]], class = "Latex")
}

#' @export
toLatex.st_table <- toLatex.st_ttest

#' @export
toLatex.st_compare <- toLatex.st_ttest
