needs_python()

backtest <- function(data = st_example, ...) {
  st_backtest(y ~ 1, data, "state", 36, time = "year", ...)
}
numbers_of <- function(fit) unname(c(fit$estimate, fit$conf.int, fit$p.value))
numbers_in <- function(row) unname(unlist(row[c("estimate", "conf_low", "conf_high", "pvalue")]))

test_that("the drift is that of lm()'s slopes, and widens the interval", {
  fit <- did()
  past <- subset(st_example, year < 2011)
  slopes <- sapply(split(past, past$state), function(rows) coef(lm(y ~ year, rows))[["year"]])
  gaps <- slopes - mean(slopes[names(slopes) != "36"])
  # The treated years are on average ten years later than the baseline's.
  expected <- list(
    shift = 10, breakdown = fit$conf.int[1] / 10, before = gaps[["36"]],
    rank = sum(abs(gaps) > abs(gaps[["36"]]))
  )
  expect_equal(fit$drift, expected)
  expect_equal(c(confint(fit, drift = 0.1)), c(fit$conf.int) + c(-1, 1))
  expect_equal(confint(fit, level = 0.9, drift = 0.1), confint(fit, level = 0.9) + c(-1, 1))
  expect_identical(did(rho = 5)$drift$breakdown, NA_real_)
  expect_refusal(confint(fit, drift = -1), "zero or more")
  events <- st_event_study(y ~ 1, st_example, "state", 36, time = "year", start = 2011)
  expect_refusal(confint(events, drift = 0.1), "the average effect")
})

test_that("without periods there is no drift, and there are no paths", {
  fit <- st_ttest(c(1, 2, 3, 9), 4)
  expect_identical(is.na(fit$drift), c(shift = TRUE, breakdown = TRUE, before = TRUE, rank = TRUE))
  expect_identical(dim(fit$control_paths), c(0L, 3L))
  expect_refusal(confint(fit, drift = 1), "needs a test with `time`")
})

test_that("the controls' paths are their changes against the controls' mean", {
  outcomes <- with(subset(st_example, state != 36), tapply(y, list(state, year), mean))
  changes <- outcomes - rowMeans(outcomes[, 1:10])
  gaps <- with(did()$control_paths, tapply(gap, list(cluster, period), mean))
  expect_equal(gaps, sweep(changes, 2, colMeans(changes)))
})

test_that("each row of the robustness table is the plain call", {
  plain <- st_ttest(y ~ x, st_example, "state", 36, time = "year", start = 2011)
  expect_null(plain$robustness)
  fit <- update(plain, robustness = TRUE)
  table <- fit$robustness$table
  # The shorter panels draw a warning on each state's own slope.
  calls <- suppressWarnings(list(
    `As specified` = plain, `The last period only` = did(y ~ x, baseline = 1),
    `One more period of anticipation` = did(y ~ x, anticipation = 1), `No covariates` = did(),
    `Cluster-specific trends` = did(y ~ x | state[year]),
    `Placebo in time` = did(y ~ x, subset(st_example, year < 2011), start = 2008)
  ))
  for (name in names(calls)) {
    expect_equal(numbers_in(table[table$analysis == name, ]), numbers_of(calls[[name]]))
  }
  expect_identical(table$m, 11L - startsWith(table$analysis, "Without"))
  expect_identical(update(fit, alpha = 0.1)$robustness$table$analysis, table$analysis)
  expect_null(update(fit, robustness = FALSE)$robustness)
  for (x in list(fit, plain)) expect_same(update(x, robustness = NULL), plain)
  model <- lm(y ~ treatment + x + factor(state) + factor(year), st_example)
  of_model <- st_ttest(model, "treatment", "state", time = "year", robustness = TRUE)
  expect_equal(of_model$robustness$table, table)
  expect_refusal(did(robustness = "yes"), "`robustness`")
  expect_refusal(backtest(start = 2011, robustness = TRUE), "in st_ttest()")
})

test_that("each placebo of a backtest is the plain call", {
  placebos <- backtest(start = 2011)
  table <- placebos$table
  for (place in c(1, nrow(table))) {
    row <- table[place, ]
    rows <- subset(st_example, year < row$start + 3 & (row$treated | state != 36))
    plain <- suppressWarnings(did(data = rows, treated = row$cluster, start = row$start))
    expect_equal(numbers_in(row), numbers_of(plain))
  }
  expect_identical(table$treated, table$cluster == 36)
  expect_equal(placebos$rejection_rate, mean(table$pvalue[!table$treated] <= 0.05))
  planned <- backtest(subset(st_example, year < 2011), horizon = 3)
  expect_equal(planned$detectable_effect, placebos$detectable_effect)
  expect_refusal(st_backtest(lm(y ~ x, st_example)), "takes a formula")
  expect_refusal(st_backtest(y ~ 1, st_example, "state", 36), "needs `time`")
})

test_that("a backtest samples by its own seed", {
  set.seed(1)
  before <- .Random.seed
  few <- st_backtest(y ~ 1, st_example, "state", 36, time = "year", start = 2011, draws = 12)
  expect_identical(.Random.seed, before)
  expect_identical(nrow(few$table), 12L)
  expect_identical(update(few, seed = 0)$table, few$table)
  expect_false(identical(update(few, seed = 1)$table, few$table))
})

test_that("the robustness table and the backtest print, plot and export", {
  pdf(NULL)
  on.exit(dev.off())
  tables <- list(Robustness = did(robustness = TRUE)$robustness, Backtest = backtest(start = 2011))
  for (title in names(tables)) {
    x <- tables[[title]]
    expect_output(print(x), title)
    expect_silent(plot(x))
    expect_identical(tidy(x), as.data.frame(x))
    expect_equal(read.csv(text = st_to_csv(x))$pvalue, x$table$pvalue)
    expect_match(toLatex(x), "\\begin{tabular}", fixed = TRUE, all = FALSE)
  }
  for (rho in list(1, "auto")) expect_silent(plot(did(rho = rho), kind = "rho"))
  expect_refusal(plot(did(), kind = "state"), "`kind` must be")
})

test_that("the LaTeX is a journal's table, with rounded numbers and the assumption", {
  fit <- did()
  latex <- st_to_latex(fit)
  expect_match(latex, sprintf("%.2f", fit$estimate), fixed = TRUE)
  expect_false(grepl("[0-9][.][0-9]{5}|preset", latex))
  expect_match(latex, "standard deviation")
})
