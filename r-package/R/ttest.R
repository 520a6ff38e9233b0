#' The t-test for a single treated cluster
#'
#' Estimates the effect cluster by cluster, and compares the treated cluster's estimate with the
#' controls' mean and spread. The test (Lau and Li 2025) holds its level for all variances with
#' sd(treated) <= `rho` times the `k`-th smallest control sd, with as few as two controls.
#'
#' Name a column as `"state"` or `~state`, or as `state` if no object has that name. An option left
#' `NULL` takes the default given here, which is the same in Python, Stata and the shell. Rows that
#' miss a used value are dropped and counted.
#'
#' @param formula `outcome ~ covariates | absorbed`, such as `y ~ 1` or
#'   `log(y) ~ x + factor(z) | state[year] + region^year`. Naming the treatment,
#'   or the cluster and time effects, changes nothing. As in `lm()`, `.` is every other column, so
#'   a numeric time column among them gives each cluster its own trend.
#' @param estimates One ready-made estimate for each cluster, from IV, probit or any estimator; or a
#'   pooled model from `lm()`, `plm()`, `lm_robust()` or `feols()`, or a Gaussian or Poisson one
#'   from `glm()`, `fepois()` or `feglm()`, whose rows, weights, offset and regressors are used.
#' @param data A data frame, tibble or data.table. It is never changed. With a model, it is
#'   needed only if the model's own cannot be found.
#' @param cluster The column of clusters. If only `cluster` and `treated` are given, the test
#'   compares the clusters' means.
#' @param treated The treated cluster's value or label, or several: independent clusters, whose
#'   effects are averaged. With a vector of `estimates`, give their names or, if the vector has no
#'   names, their positions.
#' @param time,start The column of periods and the first treated one: difference-in-differences.
#'   A vector named by cluster gives each its own start, and an approximate test.
#'   `time` may name several columns, coarsest first, as for `start = c(2010, 2)`.
#' @param time_format How to read ambiguous periods, in strptime's codes, such as `"%m%y"`.
#' @param post A 0/1 column that marks the treated periods in every cluster, in place of `start`.
#' @param treatment The pooled model's 0/1 regressor, in place of `treated` and `start`. A fitted
#'   event study needs none: its term is read as in [st_event_study()], and the test is of the
#'   average effect.
#' @param cohort A column with each cluster's first treated period. A cluster that is never
#'   treated has 0, `NA` or `Inf`.
#' @param preset `"panel"` is the analysis that we recommend for a panel: `slopes = "common"`,
#'   `baseline = "auto"` and `rho = "auto"`. A value that you give for any of these three overrides
#'   the preset's.
#' @param baseline Compare with only this many pre-treatment periods. Default `"all"`. `"auto"`
#'   chooses a weight for each such period from the controls' persistence and seasons. It needs
#'   three or more periods, and is this package's own rule.
#' @param anticipation Leave out this many periods just before treatment. Default 0.
#' @param horizon Use only this many periods from each cluster's start on. Default all.
#' @param group A 0/1 column that marks the exposed group: triple differences.
#' @param exposed The values of `group` that are exposed, if it is not 0/1.
#' @param covariates,absorb Further covariates and fixed effects, added to those in the formula.
#' @param weights A column of regression weights. The controls count equally.
#' @param family,exposure `"linear"` (the default), or `"poisson"` for counts, with an optional
#'   column of population or time at risk. The effect is then a log ratio.
#' @param slopes `"own"` (the default, and the paper's): every covariate and fixed effect acts
#'   within each cluster, which suits large microdata. `"common"`: the clusters share their
#'   coefficients, as in fixest, and these are fitted on the controls. That suits panels, needs
#'   `time` or `post`, and is this package's own approximate step.
#' @param period_effects Whether to remove common period effects first, when `time` is given.
#'   Default `TRUE`.
#' @param size A column with the number of people behind each row, for collapsed data. It takes the
#'   place of row counts in the auto rho, [st_sensitivity()] and [st_compare()].
#' @param subset A condition on the columns of `data`, or row numbers. A fitted model brings its own
#'   subset, weights, covariates, fixed effects, family and exposure.
#' @param rho,k The assumption on standard deviations. Default 1 and 1: the treated cluster is no
#'   noisier than any control. `rho = "auto"` instead estimates the treated cluster's noise
#'   relative to the average control's, from three or more periods before treatment. That rule is
#'   this package's own, and lacks the paper's guarantee.
#' @param alpha The significance level, below 0.5. Default 0.05.
#' @param alternative `"two.sided"` (the default), `"greater"` or `"less"`.
#' @param null The effect under the null. Default 0.
#' @param robustness Whether to run the test under a fixed list of variations too, for the result's
#'   `robustness`. Default `FALSE`.
#' @param ... Must be empty.
#' @return An `htest` of class `st_ttest`, made of plain R data, with [methods][st_ttest-methods].
#'   Beside `estimate`, `statistic`, `p.value` and `conf.int`, it has:
#'   \item{critical.value, reject}{the test at level `alpha`}
#'   \item{largest.rho}{the largest rho that rejects at this `k`; `NA` if even 0 does not}
#'   \item{m, nobs}{the number of controls, and of rows, that were used}
#'   \item{rho, k, alpha, design, family}{what was run}
#'   \item{rho.auto}{what `rho = "auto"` gives; `NA` if it cannot}
#'   \item{pooled}{a fitted model's own coefficient; otherwise `NA`}
#'   \item{clusters}{a data frame: `cluster`, `estimate`, `treated` and `nobs`}
#'   \item{by.treated}{a data frame with each treated cluster's own test}
#'   \item{terms}{a data frame with each `term` that was written, and its `role`}
#'   \item{baseline.weights}{with `baseline = "auto"`, each `period` and its `weight`}
#'   \item{paths}{each treated `cluster` by `period`: `post`, `observed`, `counterfactual`, `gap`}
#'   \item{control_paths}{the controls' `cluster`, `period` and `gap`, as the gaps plot draws them:
#'     at most 60 controls, by `start` if there are several, and in percent for counts}
#'   \item{drift}{the sensitivity to a linear drift from the controls; see below}
#'   \item{robustness}{with `robustness = TRUE`, the table of variations; otherwise `NULL`}
#'   \item{scales}{the effect and its interval as an average, a total and a percent, each with
#'     its `meaning`}
#'   \item{worst.case}{the `control_sd` and `treated_sd` that attain the p-value}
#'   \item{dropped, notes}{rows dropped by cause, and anything else that bears on the test}
#' @section Drift:
#' `drift` is a list of four numbers, each `NA` where it has no meaning, as without `time`.
#' `confint(x, drift = b)` allows a drift of up to `b` a period.
#' \describe{
#'   \item{shift}{how far the estimate moves if the treated cluster gains one unit a period on the
#'     controls; 0 with cluster-specific trends}
#'   \item{breakdown}{the smallest drift, with its sign, that would put the null inside the
#'     interval; `NA` if the null is not rejected, or if `shift` is 0}
#'   \item{before}{the treated cluster's slope before treatment, minus the controls' mean slope}
#'   \item{rank}{how many controls had a steeper slope than that, in either direction}
#' }
#' @section Robustness:
#' `robustness` has `print()`, `plot()`, `tidy()` and `as.data.frame()` methods, and [st_to_latex()]
#' writes it. Its `table` has each `analysis`, with its `estimate`, `conf_low`, `conf_high`,
#' `pvalue`, `rho`, `m` and `note`.
#'
#' The rows are fixed in advance, so that nobody chooses among them: as specified; `rho = 1, k = 1,
#' baseline = "all"`; all earlier periods; the last period only; one more period of anticipation; no
#' covariates; cluster-specific trends; without the control that raises the p-value most, and the
#' one that lowers it most; and a placebo in time. A row that repeats the first is left out. One
#' that cannot be run stays, with the reason in its `note`.
#' @seealso [st_sensitivity()] for choosing `rho` and `k`; [st_event_study()]; [st_backtest()];
#'   [st_compare()].
#' @examplesIf st_ready(quiet = TRUE)
#' st_ttest(y ~ 1, st_example, cluster = "state", treated = 36, time = "year", start = 2011)
#'
#' st_ttest(log(y) ~ x, st_example, ~state, treatment = ~treatment, time = ~year, preset = "panel")
#'
#' model <- lm(y ~ treatment + x + factor(state) + factor(year), st_example)
#' fit <- st_ttest(model, "treatment", "state", time = "year", robustness = TRUE)
#' fit$robustness
#' plot(fit$robustness)
#'
#' st_ttest(c(NJ = 0.4, PA = -0.1, CT = 0.2, NY = 2.1), treated = "NY")
#' @export
st_ttest <- function(estimates, ...) {
  if ("formula" %in% ...names()) UseMethod("st_ttest", y ~ 1) else UseMethod("st_ttest")
}

#' @rdname st_ttest
#' @export
st_ttest.formula <- function(formula, data, cluster, treated = NULL, ..., time = NULL,
                             time_format = NULL, start = NULL, post = NULL, treatment = NULL,
                             cohort = NULL, baseline = NULL, anticipation = NULL, group = NULL,
                             exposed = NULL, covariates = NULL, absorb = NULL, weights = NULL,
                             horizon = NULL, slopes = NULL, family = NULL, exposure = NULL,
                             preset = NULL,
                             period_effects = NULL, size = NULL, subset = NULL, rho = NULL,
                             k = NULL, alpha = NULL, alternative = NULL, null = NULL,
                             robustness = NULL) {
  refuse_dots(...)
  options <- arguments_in(environment(), names(formals()))
  reply <- run_design("ttest", formula, options, substitute(subset), parent.frame())
  with_call(new_st_ttest(reply, reply$data_name), match.call(), "st_ttest", formula)
}

#' @rdname st_ttest
#' @export
st_ttest.lm <- function(estimates, treatment = NULL, cluster, ..., time = NULL, data = NULL,
                        time_format = NULL, start = NULL, post = NULL, baseline = NULL,
                        anticipation = NULL, horizon = NULL, group = NULL, slopes = NULL,
                        exposed = NULL, period_effects = NULL, size = NULL, rho = NULL, k = NULL,
                        alpha = NULL, alternative = NULL, null = NULL, preset = NULL,
                        robustness = NULL) {
  refuse_model_options(...names())
  refuse_dots(...)
  options <- arguments_in(environment(), names(formals()))
  if (is.null(options$treatment)) options <- with_sunab(options, stats::formula(estimates))
  reply <- run_model("from_model", estimates, options, parent.frame())
  with_call(new_st_ttest(reply, reply$data_name), match.call(), "st_ttest")
}

#' @export
st_ttest.plm <- st_ttest.lm

#' @export
st_ttest.lm_robust <- st_ttest.lm

#' @export
st_ttest.fixest <- st_ttest.lm

#' @rdname st_ttest
#' @export
st_ttest.default <- function(estimates, treated, ..., rho = NULL, k = NULL, alpha = NULL,
                             alternative = NULL, null = NULL) {
  if (!missing(estimates) && inherits(estimates, c("fixest_multi", "list"))) refuse_several_fits()
  if (!missing(estimates) && is_model(estimates)) {
    refuse_model(paste0("a ", class(estimates)[1], " fit"))
  }
  if (missing(estimates) || !is.numeric(estimates)) {
    refuse("The first argument must be a formula, a fitted model or a vector of estimates.")
  }
  refuse_dots(...)
  if (missing(treated)) refuse("Name the treated cluster in `treated`.")
  data_name <- deparse(substitute(estimates), nlines = 1)
  # If the estimates have names, a numeric `treated` is matched to the names. Read as a position, a
  # FIPS code such as 36 would pick the wrong state.
  encoded <- encode_by_cluster(estimates, "estimates")
  if (is.null(names(estimates))) {
    encoded <- list(values = encoded, names = as.list(seq_along(estimates)))
  }
  options <- mget(c("treated", "rho", "k", "alpha", "alternative", "null"))
  reply <- call_core("from_estimates", options, list(estimates = encoded))
  with_call(new_st_ttest(reply, data_name), match.call(), "st_ttest")
}

# Convert the core's reply into an `htest` that holds only plain R data.
new_st_ttest <- function(reply, data_name) {
  fields <- list(
    statistic = c(T = reply$statistic),
    parameter = c(m = reply$m, rho = reply$rho, k = reply$k),
    p.value = reply$pvalue,
    conf.int = structure(reply$conf_int, conf.level = 1 - reply$alpha),
    estimate = c(effect = reply$estimate),
    null.value = c(effect = reply$null),
    alternative = sub("-", ".", reply$alternative, fixed = TRUE),
    method = reply$method,
    data.name = data_name,
    pooled = nan_as_na(reply$pooled),
    critical.value = reply$critical_value,
    reject = reply$reject,
    largest.rho = nan_as_na(reply$largest_rho),
    m = as.integer(reply$m),
    nobs = as.integer(reply$nobs),
    rho = reply$rho,
    rho.auto = nan_as_na(reply$rho_auto),
    k = as.integer(reply$k),
    alpha = reply$alpha,
    design = reply$design,
    family = reply$family,
    clusters = as_table(reply$clusters, "nobs"),
    by.treated = as_table(reply$by_treated),
    terms = list2DF(lapply(reply$terms, as.character)),
    baseline.weights = as_table(lapply(reply$baseline_weights, empty_as_numeric)),
    paths = as_table(lapply(reply$paths, empty_as_numeric)),
    control_paths = as_table(lapply(reply$control_paths, empty_as_numeric)),
    drift = c(
      lapply(reply$drift[c("shift", "breakdown", "before")], nan_as_na),
      rank = as.integer(c(reply$drift$rank, NA)[1])
    ),
    scales = as_table(reply$scales),
    worst.case = reply$worst_case,
    dropped = vapply(reply$dropped, as.integer, integer(1)),
    notes = as.character(reply$notes)
  )
  if (!is.null(reply$robustness)) {
    variations <- list(table = as_table(reply$robustness$table, "m"))
    fields$robustness <- new_result(variations, reply$robustness, c("st_robustness", "st_table"))
  }
  new_result(fields, reply, c("st_ttest", "htest"))
}
