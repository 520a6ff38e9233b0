#' Methods for the result of st_ttest()
#'
#' All of these work without Python, except `update()`, the plot against rho, and an interval at
#' another level or with a drift.
#'
#' There is no standard error: `vcov()` says why. In modelsummary, ask for the p-value or the
#' interval, as in `modelsummary(fit, statistic = "conf.int")`. It also needs the broom package.
#'
#' @param x,object A result of [st_ttest()].
#' @param level,conf.level The confidence level; by default, the test's own.
#' @param exponentiate Whether to give the estimate and its interval as ratios, for counts or logs.
#' @param drift Allow the treated cluster to drift from the controls by up to this much a period.
#'   Each end of the interval then moves out by `drift * object$drift$shift`. Default 0.
#' @param kind What to plot: `"estimates"` for the cluster estimates; `"trends"` for the outcome and
#'   its counterfactual; `"gaps"` for the difference between the two, drawn on top of the same
#'   difference for each control; or `"rho"` for the interval against rho.
#' @param parm,row.names,optional Ignored.
#' @param ... For `plot()`: `main`, `sub`, `xlab`, `ylab`, `xlim` and `ylim`; `col`, `lty`, `lwd`,
#'   `pch` and `cex` for what is drawn in black; and any other graphical parameter. For `update()`,
#'   the arguments to change.
#' @return `tidy()`, `glance()` and `as.data.frame()` give one-row data frames. `summary()` adds the
#'   cluster estimates to the printed result. `plot()` draws the cluster estimates, with the band
#'   in which the treated cluster's estimate would not lead to a rejection.
#' @examplesIf st_ready(quiet = TRUE)
#' fit <- st_ttest(y ~ 1, st_example, "state", treated = 36, time = "year", start = 2011)
#' summary(fit)
#' confint(fit, level = 0.9)
#' confint(fit, drift = 0.05)
#' tidy(fit)
#' plot(fit)
#' plot(fit, kind = "gaps")
#' plot(fit, kind = "rho")
#' @name st_ttest-methods
NULL

print_text <- function(x) {
  cat(attr(x, "text"), "\n", sep = "")
  invisible(x)
}

#' @rdname st_ttest-methods
#' @export
print.st_ttest <- function(x, ...) print_text(x)

#' @rdname st_ttest-methods
#' @export
summary.st_ttest <- function(object, ...) {
  fields <- list(coefficients = tidy(object), clusters = object$clusters)
  structure(fields, text = attr(object, "text"), class = "summary.st_ttest")
}

#' @export
print.summary.st_ttest <- function(x, ...) {
  print_text(x)
  cat("\nCluster estimates:\n")
  print(x$clusters, row.names = FALSE, digits = 4)
  invisible(x)
}

#' @rdname st_ttest-methods
#' @export
coef.st_ttest <- function(object, ...) object$estimate

#' @rdname st_ttest-methods
#' @export
confint.st_ttest <- function(object, parm, level = NULL, ..., drift = NULL) {
  own <- attr(object$conf.int, "conf.level")
  if (is.null(level)) level <- own
  ends <- if (is.null(drift) && isTRUE(all.equal(level, own, tolerance = 1e-14))) {
    object$conf.int
  } else {
    call_core("confint", list(level = level, drift = drift, state = state_of(object)))
  }
  tails <- switch(object$alternative,
    two.sided = (1 + c(-level, level)) / 2,
    greater = c(1 - level, 1),
    less = c(0, level)
  )
  matrix(ends, 1, dimnames = list("effect", paste(signif(100 * tails, 6), "%")))
}

#' @rdname st_ttest-methods
#' @importFrom stats nobs
#' @export
nobs.st_ttest <- function(object, ...) object$nobs

#' @rdname st_ttest-methods
#' @export
vcov.st_ttest <- function(object, ...) {
  refuse(
    "This test has no variance matrix or standard error. Its critical value is a worst case over ",
    "unknown variances, and other tools would build the wrong test from one. Use confint() or ",
    "tidy()."
  )
}

#' @rdname st_ttest-methods
#' @export
plot.st_ttest <- function(x, ..., kind = "estimates") {
  if (identical(kind, "estimates")) {
    return(draw_chart(x, ...))
  }
  if (!is.character(kind) || !isTRUE(kind %in% c("trends", "gaps", "rho"))) {
    refuse("`kind` must be \"estimates\", \"trends\", \"gaps\" or \"rho\".")
  }
  chart <- attr(x, kind, exact = TRUE)
  # If the result did not store this chart, the core builds it, or explains why it cannot.
  if (is.null(chart)) chart <- call_core("chart", list(state = state_of(x), kind = kind))
  draw_chart(x, ..., chart = chart)
}

#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

# nolint start: object_name_linter. The generics fix these names.

#' @rdname st_ttest-methods
#' @export
as.data.frame.st_ttest <- function(x, row.names = NULL, optional = FALSE, ...) {
  cbind(tidy(x), glance(x))
}

#' @rdname st_ttest-methods
#' @export
tidy.st_ttest <- function(x, conf.level = NULL, exponentiate = FALSE, ...) {
  ends <- stats::confint(x, level = conf.level)
  tidied("effect", x$estimate, x$statistic, x$p.value, ends, exponentiate)
}

# nolint end

# Return a data frame with broom's column names. `ends` is a matrix with one row for each term, and
# the interval's lower and upper ends as its columns.
tidied <- function(term, estimate, statistic, p_value, ends, exponentiate) {
  shown <- if (isTRUE(exponentiate)) exp else identity
  data.frame(
    term = term, estimate = shown(estimate), statistic = statistic, p.value = p_value,
    conf.low = shown(ends[, 1]), conf.high = shown(ends[, 2]), row.names = NULL
  )
}

#' @rdname st_ttest-methods
#' @export
glance.st_ttest <- function(x, ...) {
  list2DF(x[c("nobs", "m", "rho", "k", "alpha", "alternative", "critical.value", "largest.rho")])
}
