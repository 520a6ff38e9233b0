#' The largest rho that still rejects, for every k
#'
#' Finds, for each `k`, the largest `rho` at which the test still rejects. These bounds hold for all
#' `k` at once, so `rho` and `k` need not be chosen in advance.
#'
#' @param x A result of [st_ttest()].
#' @param alpha One significance level or several; by default, the test's own.
#' @param k The ranks to report; by default, all.
#' @param size Each cluster's size, named by cluster or in the order of `x$clusters`. The default
#'   is the test's `size` column if it had one, and otherwise each cluster's number of rows.
#' @return An object with `print()`, `plot()`, `tidy()` and `as.data.frame()` methods. Its `table`
#'   has `alpha`, `k` and `rho` (`NA` if not rejected even at rho = 0), and two ratios that are
#'   descriptive and not part of the test: `rho_pre_period` and `rho_size`.
#' @examplesIf st_ready(quiet = TRUE)
#' fit <- st_ttest(y ~ 1, st_example, "state", treated = 36, time = "year", start = 2011)
#' bounds <- st_sensitivity(fit, alpha = c(0.05, 0.1))
#' bounds
#' plot(bounds)
#' @export
st_sensitivity <- function(x, alpha = NULL, k = NULL, size = NULL) {
  options <- list(state = state_of(x), alpha = alpha, k = k)
  reply <- call_core("sensitivity", options, list(size = encode_by_cluster(size, "size")))
  new_result(list(table = as_table(reply$table, "k")), reply, c("st_sensitivity", "st_table"))
}

#' The test without each control in turn
#'
#' Leaves out one control's estimate at a time, at the same `rho` and `k`. Nothing is fitted again.
#'
#' @inheritParams st_sensitivity
#' @return A data frame: `cluster`, `estimate`, `statistic` and `pvalue`.
#' @examplesIf st_ready(quiet = TRUE)
#' fit <- st_ttest(y ~ 1, st_example, "state", treated = 36, time = "year", start = 2011)
#' st_leave_one_out(fit)
#' @export
st_leave_one_out <- function(x) as_table(call_core("leave_one_out", list(state = state_of(x))))

#' One test for each period
#'
#' Compares each period with the `base` period, by running [st_ttest()] on those two periods alone.
#' The periods before treatment serve as placebos. The uniform bands and Holm's p-values adjust for
#' multiple testing within two families: the placebo periods, and the treated periods. `time` is
#' required. If the treated clusters start at different times, the periods and `base` are in event
#' time.
#'
#' If the formula has an event-study term, such as `i(year, treated, ref = 2003)`,
#' `factor(year):treated` or `sunab(cohort, year)`, the design is read from that term, and its
#' reference period becomes the base. Unless you say otherwise, treatment starts at the term's event
#' time 0 or, if the term is not in event time, in the period after the reference.
#'
#' @inheritParams st_ttest
#' @param formula A formula or a fitted model, as for [st_ttest()].
#' @param base The base period. The default is the reference period of the event-study term, if
#'   there is one, and otherwise the last period before treatment.
#' @param window The first and last event times that get a row each, such as `c(-5, 5)`. One more
#'   row at either end combines all the periods beyond the window into one comparison.
#' @return An object with `table`, `base`, `alpha`, `notes`, `placebo_pvalue` (the joint test that
#'   all placebos are zero) and `pretrend` (the test on slopes before treatment, or `NULL`), and
#'   `print()`, `plot()`, `coef()`, `confint()`, `nobs()`,
#'   `update()`, `tidy()`, `glance()` and `as.data.frame()` methods. `tidy()` has broom's columns
#'   and `event_time`, which is 0 in the first treated period.
#'
#'   With `rho = "auto"` the joint test cannot reject a large drift, since that rho grows with the
#'   drift. Its p-value is then neither printed nor shown by modelsummary.
#' @examplesIf st_ready(quiet = TRUE)
#' events <- st_event_study(y ~ 1, st_example, "state", treated = 36, time = "year", start = 2011)
#' events
#' plot(events)
#' @export
st_event_study <- function(formula, data = NULL, cluster, treated = NULL, ..., time = NULL,
                           time_format = NULL, start = NULL, post = NULL, treatment = NULL,
                           cohort = NULL, baseline = NULL, anticipation = NULL, group = NULL,
                           exposed = NULL, covariates = NULL, absorb = NULL, weights = NULL,
                           horizon = NULL, slopes = NULL, window = NULL, family = NULL,
                           exposure = NULL, preset = NULL,
                           period_effects = NULL, size = NULL, subset = NULL, rho = NULL,
                           k = NULL, alpha = NULL, alternative = NULL, null = NULL, base = NULL) {
  refuse_dots(...)
  options <- arguments_in(environment(), names(formals()))
  from_model <- is_model(formula)
  reply <- if (from_model) {
    run_event_model(formula, options, substitute(subset), parent.frame())
  } else {
    run_design("event_study", formula, options, substitute(subset), parent.frame())
  }
  table <- as_table(reply$table, c("event_time", "m", "nobs", "n_treated"))
  fields <- list(table = table, base = reply$base, notes = as.character(reply$notes))
  if (!is.null(reply$pretrend)) fields$pretrend <- new_st_ttest(reply$pretrend, reply$data_name)
  fields$placebo_pvalue <- reply$placebo_pvalue
  fields$nobs <- as.integer(reply$nobs)
  fields$alpha <- reply$alpha
  events <- new_result(fields, reply, c("st_event_study", "st_table"))
  with_call(events, match.call(), "st_event_study", if (!from_model) formula)
}

# Run an event study from a fitted model, and return the Python core's results.
run_event_model <- function(fit, options, subset, env) {
  refuse_model_options(names(Filter(Negate(is.null), c(options, list(subset = subset)))))
  if (inherits(fit, "fixest_multi")) refuse_several_fits()
  if (!inherits(fit, names(model_readers))) refuse_model(paste0("a ", class(fit)[1], " fit"))
  run_model("event_study_from_model", fit, with_sunab(options, stats::formula(fit)), env)
}

#' The test beside its rivals
#'
#' Runs Hagemann's rearrangement test, Conley and Taber's test and Ferman and Pinto's bootstrap on
#' the same cluster estimates, with the same null, level and alternative.
#'
#' @inheritParams st_sensitivity
#' @param variances Each cluster's variance for Ferman and Pinto's bootstrap, named or ordered like
#'   `size`. By default the variances are estimated from the clusters' sizes.
#' @param draws,seed The number of bootstrap draws and their seed; by default 9999 and 0. R's
#'   random state is left alone.
#' @return A data frame with a row for each `method`: `pvalue`, `conf_low`, `conf_high`,
#'   `largest_rho`, what it `assumes`, why it is `unavailable` if so, and a `note`.
#' @examplesIf st_ready(quiet = TRUE)
#' fit <- st_ttest(y ~ 1, st_example, "state", treated = 36, time = "year", start = 2011)
#' st_compare(fit)
#' @export
st_compare <- function(x, size = NULL, variances = NULL, draws = NULL, seed = NULL) {
  by_cluster <- list(size = size, variances = variances)
  encoded <- Map(encode_by_cluster, by_cluster, names(by_cluster))
  reply <- call_core("compare", list(state = state_of(x), draws = draws, seed = seed), encoded)
  table <- as_table(reply$table)
  structure(
    table,
    text = reply$text, state = reply$state, printed = c(table),
    class = c("st_compare", "data.frame")
  )
}

#' @export
print.st_compare <- function(x, ...) {
  # Print the stored summary only if the user has not edited the table. Otherwise that summary is
  # out of date, so print a plain data frame.
  if (identical(c(x), attr(x, "printed"))) print_text(x) else NextMethod()
}

#' @export
print.st_table <- function(x, ...) print_text(x)

#' @export
plot.st_table <- function(x, ...) draw_chart(x, ...)

#' @export
as.data.frame.st_table <- function(x, ...) x$table

#' @export
tidy.st_table <- function(x, ...) x$table

# Label each row of an event study by its period. An end row that combines several periods gets a
# label such as "<= 2005" or ">= 2015". Results saved by earlier releases lack the `pooled` column
# that marks those rows.
event_terms <- function(rows) {
  side <- ifelse(rows$placebo, "<= ", ">= ")
  side[!seq_along(side) %in% which(as.logical(rows[["pooled"]]))] <- ""
  paste0(side, rows$period)
}

# nolint start: object_name_linter. broom fixes these names.

#' @export
tidy.st_event_study <- function(x, conf.level = NULL, exponentiate = FALSE, ...) {
  rows <- x$table
  ends <- stats::confint(x, level = conf.level)
  tests <- tidied(event_terms(rows), rows$estimate, rows$statistic, rows$pvalue, ends, exponentiate)
  cbind(tests, event_time = rows$event_time)
}

# nolint end

#' @export
coef.st_event_study <- function(object, ...) {
  stats::setNames(object$table$estimate, event_terms(object$table))
}

#' @export
nobs.st_event_study <- function(object, ...) c(object$nobs, NA_integer_)[1]

#' @export
confint.st_event_study <- function(object, parm, level = NULL, ...) {
  if ("drift" %in% ...names()) refuse("`drift` goes with the average effect, from st_ttest().")
  ends <- cbind(low = object$table$conf_low, high = object$table$conf_high)
  if (!is.null(level) && !isTRUE(all.equal(1 - level, object[["alpha"]]))) {
    options <- list(state = attr(object, "state"), level = level)
    ends <- as.matrix(as_table(call_core("event_intervals", options)))
  }
  rownames(ends) <- event_terms(object$table)
  if (missing(parm)) ends else ends[parm, , drop = FALSE]
}

#' @export
glance.st_event_study <- function(x, ...) {
  placebos <- c(x$placebo_pvalue, NA)[1]
  data.frame(nobs = stats::nobs(x), m = max(x$table$m), placebo.p.value = placebos)
}
