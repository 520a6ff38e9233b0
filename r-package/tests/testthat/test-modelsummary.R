needs_python()
for (package in c("broom", "fixest", "ggplot2", "modelsummary")) skip_if_not_installed(package)

# The cells of one model's column, named by their rows.
cells_of <- function(models, ..., column = 1) {
  table <- modelsummary::modelsummary(models, ..., output = "data.frame")
  stats::setNames(table[[3 + column]], trimws(paste(table$term, table$statistic)))
}
interval <- function(ends) sprintf("[%.3f, %.3f]", ends[1], ends[2])

test_that("the test shares its rows with the pooled fit, and has its own interval", {
  pooled <- fixest::feols(y ~ treatment | state + year, st_example)
  models <- list(pooled, st_ttest(pooled, "treatment", "state", time = "year"))
  renamed <- c(effect = "treatment")
  cells <- cells_of(models, statistic = "conf.int", coef_rename = renamed, column = 2)

  # With rho = 1, this is Student's test of one state's change against the others'.
  means <- with(st_example, tapply(y, list(state, post), mean))
  change <- means[, 2] - means[, 1]
  student <- t.test(change["36"], change[names(change) != "36"], var.equal = TRUE)
  expected <- c(
    `treatment estimate` = sprintf("%.3f", coef(pooled)),
    `treatment conf.int` = interval(student$conf.int),
    Num.Obs. = "240", `FE: state` = "X", `FE: year` = "X", rho = "1.00",
    `Control clusters` = "11",
    `Critical value` = sprintf("%.2f", qt(0.975, 10) * sqrt(1 + 1 / 11))
  )
  expect_mapequal(cells[cells != ""], expected)
})

test_that("the level, the scale and the stars are those of the test", {
  cells <- cells_of(did(rho = 2), statistic = "conf.int", conf_level = 0.9, exponentiate = TRUE)
  expect_identical(cells[["effect conf.int"]], interval(exp(did(rho = 2, alpha = 0.1)$conf.int)))
  starred <- function(fit) cells_of(fit, statistic = "p.value", stars = c(`*` = 0.05))[[1]]
  expect_match(starred(did()), "*", fixed = TRUE)
  expect_match(starred(did(rho = 5)), "^[0-9.]+$")
})

test_that("an event study gives a table and a plot with a row for each period", {
  events <- st_event_study(y ~ 1, st_example, "state", 36, time = "year", start = 2011)
  data <- transform(st_example, ever = 1 * (state == 36))
  pooled <- coef(fixest::feols(y ~ i(year, ever, ref = 2010) | state + year, data))
  cells <- cells_of(events, statistic = "p.value")
  years <- setdiff(2001:2020, 2010)
  expect_identical(unname(cells[paste(years, "estimate")]), sprintf("%.3f", pooled))
  expect_identical(cells[["Placebos' joint p"]], sprintf("%.3f", events$placebo_pvalue))
  drawn <- ggplot2::layer_data(modelsummary::modelplot(events))
  expect_equal(drawn$x, unname(pooled))
  expect_equal(cbind(drawn$xmin, drawn$xmax), unname(confint(events)))
})

test_that("an automatic rho is labelled and rounded", {
  fit <- did(rho = "auto")
  cells <- cells_of(fit, statistic = "p.value")
  expect_identical(cells[["Auto rho"]], sprintf("%.2f", fit$rho))
  expect_false("rho" %in% names(cells))
})

test_that("the placebos' joint p-value is not shown with the auto rho", {
  events <- st_event_study(y ~ 1, st_example, "state", 36, time = "year", start = 2011)
  cells <- cells_of(update(events, rho = "auto"), statistic = "p.value")
  expect_identical(cells[["Control clusters"]], "11")
  expect_false(any(grepl("placebo", names(cells), ignore.case = TRUE)))
})
