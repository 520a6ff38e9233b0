#' Placebo laws in your own panel
#'
#' Checks the test on the periods before treatment, by pretending that treatment began earlier than
#' it did. At each of the latest such false starts, the analysis is run for the treated cluster, and
#' for each control against the other controls. That shows how often the test rejects when nothing
#' happened, and what effect it could detect. `time` and at least three controls are required.
#'
#' To plan a study, give `treated` and its `horizon`: `start` may then lie after the data, or be
#' left out.
#'
#' Each placebo has as many treated periods as the study, but at most a third of the periods before
#' treatment. It tests for no effect, whatever `null` is. If several clusters are treated, they all
#' get the same false start. On a terminal, a run that takes over a second shows its progress.
#'
#' @inheritParams st_ttest
#' @param data A data frame, tibble or data.table. It is never changed.
#' @param draws The largest number of placebos to run; by default 200. If more are possible, a
#'   random sample of the controls' placebos is run.
#' @param seed The seed of that sample; by default 0. R's random state is left alone.
#' @return An object with `print()`, `plot()`, `update()`, `tidy()` and `as.data.frame()` methods,
#'   which [st_to_latex()] and [st_to_csv()] write. It has:
#'   \item{table}{each placebo's `cluster`, false `start`, `estimate`, `conf_low`, `conf_high` and
#'     `pvalue`, and whether the cluster is the really `treated` one}
#'   \item{rejection_rate}{the share of the controls' placebos that reject, which should be near
#'     `alpha` or below it}
#'   \item{detectable_effect}{the effect that the treated cluster's test would find about 80% of
#'     the time, on the estimate's scale}
#'   \item{notes}{anything that bears on these figures}
#' @examplesIf st_ready(quiet = TRUE)
#' placebos <- st_backtest(y ~ 1, st_example, "state", treated = 36, time = "year", start = 2011)
#' placebos
#' plot(placebos)
#' @export
st_backtest <- function(formula, data, cluster, treated = NULL, ..., time = NULL,
                        time_format = NULL, start = NULL, post = NULL, treatment = NULL,
                        cohort = NULL, baseline = NULL, anticipation = NULL, group = NULL,
                        exposed = NULL, covariates = NULL, absorb = NULL, weights = NULL,
                        horizon = NULL, slopes = NULL, family = NULL, exposure = NULL,
                        preset = NULL, period_effects = NULL, size = NULL, subset = NULL,
                        rho = NULL, k = NULL, alpha = NULL, alternative = NULL, null = NULL,
                        draws = NULL, seed = NULL) {
  refuse_dots(...)
  if (missing(formula) || !inherits(formula, "formula")) {
    refuse("st_backtest() takes a formula and its data, as in st_backtest(y ~ 1, data, ...).")
  }
  options <- arguments_in(environment(), names(formals()))
  reply <- run_design("backtest", formula, options, substitute(subset), parent.frame())
  fields <- list(
    table = as_table(reply$table),
    rejection_rate = nan_as_na(reply$rejection_rate),
    detectable_effect = nan_as_na(reply$detectable_effect),
    notes = as.character(reply$notes)
  )
  placebos <- new_result(fields, reply, c("st_backtest", "st_table"))
  with_call(placebos, match.call(), "st_backtest", formula)
}
