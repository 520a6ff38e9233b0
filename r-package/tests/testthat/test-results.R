needs_python()

test_that("the result is an htest with the usual methods", {
  fit <- did()
  pooled <- lm(y ~ treatment + factor(state) + factor(year), st_example)
  expect_s3_class(fit, "htest")
  expect_equal(coef(fit), c(effect = coef(pooled)[["treatment"]]))
  expect_equal(fit$p.value, 2 * pt(-fit$statistic[[1]] / sqrt(1 + 1 / 11), 10))
  expect_identical(nobs(fit), 240L)
  expect_identical(colnames(confint(fit)), colnames(confint(pooled)))
  expect_equal(c(confint(fit, level = 0.9)), c(did(alpha = 0.1)$conf.int))
  expect_identical(confint(did(alternative = "greater"))[, "100 %"], Inf)
  expect_same(did(alternative = "two.sided"), fit)
  expect_output(print(fit), "T = 3.3962")
  expect_output(print(summary(fit)), "Cluster estimates")
  expect_refusal(vcov(fit), "no variance matrix")
})

test_that("tidy() and glance() give our p-value and interval", {
  fit <- did(rho = 2)
  row <- generics::tidy(fit, conf.int = TRUE)
  expect_identical(c(row$p.value, row$conf.low, row$conf.high), c(fit$p.value, fit$conf.int))
  expect_equal(tidy(fit, conf.level = 0.9)$conf.low, did(rho = 2, alpha = 0.1)$conf.int[1])
  expect_identical(glance(fit)$rho, 2)
  expect_identical(names(as.data.frame(fit)), c(names(row), names(glance(fit))))
})

test_that("critical values, p-values and power are vectorised", {
  m <- c(5, 10, NA, 25)
  expect_equal(st_critical_value(m, rho = 1:2), qt(0.975, m - 1) * sqrt((1:2)^2 + 1 / m))
  expect_equal(st_p_value(st_critical_value(6, k = 1:6), 6, k = 1:6), rep(0.05, 6))
  expect_identical(st_p_value(numeric(), 5), numeric())
  expect_identical(st_p_value(NA, 5), NA_real_)
  expect_refusal(st_p_value(1:3, 5:6), "recycle")
  expected <- pt(qt(0.95, 9), 9, 1:3 / sqrt(1.1), lower.tail = FALSE)
  expect_equal(st_power(1:3, 1, 1, m = 10, alternative = "greater"), expected)
  expect_equal(st_power(st_minimum_detectable_effect(1:4, 1), 1:4, 1), 0.8)
  expect_warning(st_power(1, c(1, 1), 5), "break the assumption", class = "stcluster_warning")
})

test_that("further analyses give tables", {
  fit <- did()
  bounds <- st_sensitivity(fit, k = 2, size = setNames(1:12, unique(st_example$state)))$table
  expect_equal(st_p_value(fit$statistic, 11, rho = bounds$rho, k = 2), 0.05)
  expect_equal(bounds$rho_size, sqrt(11 / 8))
  expect_identical(st_sensitivity(did(null = 1.88))$table$rho, rep(NA_real_, 11))
  events <- st_event_study(y ~ 1, st_example, "state", 36, time = "year", start = 2011, base = 2001)
  expect_identical(as.data.frame(events)$event_time, -9:9)
  expect_identical(names(tidy(events)), c(names(tidy(fit)), "event_time"))
  expect_identical(tidy(events)$event_time, as.integer(tidy(events)$term) - 2011L)
  expect_equal(rowMeans(confint(events)), coef(events))
  set.seed(1)
  before <- .Random.seed
  rivals <- st_compare(fit)
  expect_identical(.Random.seed, before)
  expect_identical(rivals$method, c("t", "rearrangement", "conley_taber", "ferman_pinto"))
  expect_output(print(rivals), "no valid weight")
  expect_length(capture.output(print(rivals[1, 1:2])), 2)
})

test_that("plots are drawn in R, and leave the settings as they were", {
  file <- tempfile(fileext = ".pdf")
  pdf(file, compress = FALSE, useKerning = FALSE)
  before <- par("mar")
  fit <- st_ttest(c(a = 1, b = 2, `x^2 $y$` = 30), "x^2 $y$", alternative = "less")
  events <- st_event_study(y ~ 1, st_example, "state", 36, time = "year", start = 2011)
  for (x in list(fit, st_sensitivity(fit), st_sensitivity(did()), events)) expect_silent(plot(x))
  expect_silent(plot(did(), kind = "trends"))
  expect_refusal(plot(fit, kind = "trends"), "needs a test with `time`")
  expect_identical(par("mar"), before)
  dev.off()
  expect_true(any(grepl("(x^2 $y$)", readLines(file), fixed = TRUE, useBytes = TRUE)))
})

test_that("the package says how to cite the method", {
  expect_match(toString(format(citation("stcluster"))), "2511.05710")
})

test_that("an option that is written out wins over the preset", {
  spelled_out <- function(...) did(y ~ x, slopes = "common", ...)
  expect_same(did(y ~ x, preset = "panel"), spelled_out(baseline = "auto", rho = "auto"))
  expect_same(did(y ~ x, preset = "panel", baseline = NULL, rho = 1), spelled_out())
  expect_output(print(did()), 'preset = "panel"', fixed = TRUE)
})

test_that("plot() honours graphical parameters", {
  drawn <- function(...) {
    file <- tempfile(fileext = ".pdf")
    pdf(file, compress = FALSE, useKerning = FALSE)
    plot(did(), kind = "gaps", ...)
    dev.off()
    readLines(file, warn = FALSE)
  }
  has <- function(lines, text) any(grepl(text, lines, fixed = TRUE, useBytes = TRUE))
  styled <- drawn(col = "red", ylim = c(-40, 40), lty = 2, lwd = 3, cex.axis = 1)
  expect_true(has(styled, "1.000 0.000 0.000 SCN") && has(styled, "(-40)"))
  expect_false(has(drawn(), "1.000 0.000 0.000 SCN") || has(drawn(), "(-40)"))
})

test_that("tidy() gives the level and the scale that are asked for", {
  run <- function(...) st_event_study(y ~ 1, st_example, "state", 36, time = "year", ...)
  expect_equal(tidy(run(start = 2011), conf.level = 0.9), tidy(run(start = 2011, alpha = 0.1)))
  expect_equal(tidy(did(), exponentiate = TRUE)$conf.low, exp(did()$conf.int[1]))
})

test_that("sunab() in a formula says what it does not follow", {
  data <- transform(st_example, first = ifelse(state == 36, 2011, 0))
  run <- function(formula) st_event_study(formula, data, "state")
  expect_match(run(y ~ sunab(first, year, ref.p = c(.F, -1)))$notes, "The base is 2010 alone")
  expect_refusal(run(y ~ sunab(first, year, bin.rel = "bin::2")), "Take `bin.rel` out")
})

test_that("event times in a formula give the start and the base", {
  data <- transform(st_example, rel = ifelse(state == 36, year - 2011, 0))
  base <- -2
  expected <- st_event_study(y ~ 1, data, "state", 36, time = "year", start = 2011, base = 2009)
  for (formula in c(y ~ i(rel, ref = -2), y ~ i(rel, ref = base), y ~ i(rel, -2))) {
    expect_equal(st_event_study(formula, data, "state", time = "year")$table, expected$table)
  }
})

test_that("each scale says in words what it means", {
  scales <- did()$scales
  expect_match(scales$meaning[scales$scale == "total"], "sum of the gaps")
})
