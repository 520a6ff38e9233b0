needs_python()
skip_if_not_installed("fixest")

feols <- fixest::feols
fepois <- fixest::fepois
feglm <- fixest::feglm
fixest::setFixest_notes(FALSE)

panel <- people()
panel$law <- panel$post * (panel$state == 36)
panel$w <- panel$`odd name`
panel$y[seq(5, 700, 61)] <- panel$x[seq(9, 700, 83)] <- NA
panel <- panel[sample(nrow(panel)), ]

from <- function(model, ...) st_ttest(model, "law", "state", time = "year", ...)
expect_statistic <- function(one, other) expect_equal(one$statistic, other$statistic)
changed <- "do not give back the model's own values"

test_that("feols() gives its rows, weights and regressors", {
  model <- feols(y ~ law + x | county + state + year, panel, weights = ~w, subset = ~ person > 2)
  expect_statistic(from(model), did(y ~ x | county, panel, weights = "w", subset = ~ person > 2))
  expect_identical(from(model)$pooled, model$coefficients[["law"]])
  data <- transform(panel, offset = x)
  expect_statistic(from(feols(y ~ law + offset | state + year, data)), did(y ~ x, panel))
})

test_that("data that no longer give the fit's rows are refused", {
  data <- panel
  model <- feols(y ~ law + x | state + year, data)
  data$y <- sqrt(data$y)
  expect_refusal(from(model), changed)
  data <- na.omit(panel)
  model <- feols(y ~ law + x | state + year, data, weights = ~w)
  data <- data[order(data$x), ]
  expect_refusal(from(model), changed)
  data <- panel
  model <- feols(y ~ law + x | state + year, data)
  saved <- feols(y ~ law + x | state + year, data, data.save = TRUE)
  data$x[which(!is.na(data$y + data$x))[1]] <- 0
  expect_refusal(from(model), "the regressors or the fixed effects differ")
  expect_statistic(from(saved), did(y ~ x, panel))
})

test_that("changes that leave the coefficients as they were are refused too", {
  data <- people()
  data$law <- data$post * (data$state == 36)
  model <- feols(y ~ law | state + year, data)
  data$y <- data$y + data$post * ((data$state == 9) - (data$state == 25))
  expect_refusal(from(model), "'y' differs in 144 rows")
})

test_that("terms that depend on a subset are worked out on it", {
  data <- na.omit(panel)
  model <- feols(I(1 * (y > median(y))) ~ law | state + year, data, subset = ~ x > 0)
  expect_statistic(from(model), did(I(1 * (y > median(y))) ~ 1, data[data$x > 0, ]))
})

test_that("a subset may be saved with the fit, or be row numbers in any order", {
  expected <- did(y ~ x, panel, weights = "w", subset = ~ person > 2)
  model <- feols(
    y ~ law + x | state + year, panel,
    weights = ~w, subset = ~ person > 2, data.save = TRUE
  )
  expect_statistic(from(model), expected)
  chosen <- rev(which(panel$person > 2))
  model <- feols(y ~ law + x | state + year, panel, weights = ~w, subset = chosen)
  expect_statistic(from(model), expected)
  model <- feols(y ~ law + scale(x) | state + year, panel, weights = ~w, subset = chosen)
  expect_statistic(from(model), expected)
})

test_that("a missing argument is named", {
  model <- feols(y ~ law | state + year, panel)
  expect_refusal(st_ttest(model, "law", time = "year"), "`cluster` is required")
  expect_refusal(st_ttest(model, cluster = "state"), "needs `treatment`")
})

test_that("fits without rows or a treatment say so", {
  lean <- feols(y ~ law | state + year, panel, split = ~sector, lean = TRUE)
  expect_refusal(from(lean[[2]]), "lean = TRUE")
  expect_refusal(from(feols(y ~ law | state + year, panel, lean = TRUE)), "lean = TRUE")
  expect_refusal(from(feols(y ~ 1 | state + year, panel)), "no coefficient")
})

test_that("every state gets its own trend, however fixest was asked", {
  expected <- did(y ~ x + year, panel)
  for (formula in c(
    y ~ law + x + i(state, year) | state + year,
    y ~ law + x + i(state, year, ref = 9) | state + year,
    y ~ law + x + factor(state) * year | year,
    y ~ law + x | state[year] + year
  )) {
    expect_statistic(from(feols(formula, panel)), expected)
  }
  by_state <- feols(y ~ law + i(state, x, ref = 36) | state + year, panel)
  expect_statistic(from(by_state), did(y ~ x, panel))
  expect_statistic(from(feols(y ~ law | state + year, panel, offset = ~x)), did(y - x ~ 1, panel))
})

test_that("Poisson fits are followed, without the rows that they drop", {
  data <- transform(panel, n = round(5 * y) * (person != 3), pop = 1 + person %% 3)
  data$unit <- 100 * data$state + data$person
  expected <- did(n ~ x | unit, data, family = "poisson", exposure = "pop")
  for (model in suppressMessages(list(
    fepois(n ~ law + x | unit + year, data, offset = ~ log(pop)),
    feglm(n ~ law + x + offset(log(pop)) | unit + year, data, "quasipoisson")
  ))) {
    expect_equal(from(model)$estimate, expected$estimate, tolerance = 0.01)
    expect_identical(from(model)$pooled, model$coefficients[["law"]])
    expect_refusal(from(model, data = transform(data, n = pmin(n, 30))), "'n' differs")
  }
  model <- stats::glm(n ~ law + factor(year) + offset(log(pop)), "poisson", data)
  expect_output(print(suppressWarnings(from(model))), "Exposure +pop")
})

test_that("one of several fits has its own rows of the offset", {
  farms <- feols(y ~ law | state + year, panel, offset = ~x, split = ~sector)[[1]]
  expect_statistic(from(farms), did(y - x ~ 1, panel, subset = ~ sector == "farm"))
  first <- feols(c(y, w) ~ law | state + year, na.omit(panel), offset = ~x)[[1]]
  expect_statistic(from(first), did(y - x ~ 1, panel))
})

test_that("ill-conditioned fits are accepted", {
  data <- transform(panel, w = 1e6 * w * state)
  model <- feols(y ~ law + x | state[year, year^2] + year, data, weights = ~w)
  expect_statistic(from(model), did(y ~ x | state[year, I(year^2)], data, weights = "w"))
})

test_that("several fits get their own advice, and event studies their average effect", {
  data <- transform(panel, ever = state == 36, first = ifelse(state == 36, 2011, 10000))
  several <- feols(y ~ law | state + year, data, split = ~sector)
  expect_refusal(from(several), "Pick one")
  expect_statistic(from(several[[1]]), did(y ~ 1, data, subset = ~ sector == "farm"))
  for (formula in c(y ~ i(year, ever, 2010) | state + year, y ~ sunab(first, year) | state)) {
    expect_statistic(from(feols(formula, data)), did(y ~ 1, data))
    average <- st_ttest(feols(formula, data), cluster = "state", time = "year")
    expect_statistic(average, did(y ~ 1, data))
    found <- st_event_study(feols(formula, data), cluster = "state", time = "year")
    expected <- st_event_study(y ~ 1, data, "state", 36, time = "year", start = 2011)
    expect_equal(found$table, expected$table)
  }
})

# With one row for each state and year, and no covariate, the two estimators coincide.
cells <- transform(
  st_example,
  law = treatment, ever = 1 * (state == 36), rel = ifelse(state == 36, year - 2011, -1000)
)

test_that("in a balanced panel the estimate is fixest's own coefficient", {
  formula <- y ~ law | state + year
  for (model in c(
    list(
      feols(formula, cells),
      feols(formula, cells, subset = ~ year > 2004 & state != 9),
      feglm(formula, cells),
      fixest::femlm(formula, cells, "gaussian")
    ),
    as.list(feols(formula, cells, split = ~ year %% 2))
  )) {
    expect_equal(from(model)$estimate[[1]], coef(model)[["law"]], tolerance = 1e-6)
  }
})

test_that("each cluster's estimate is that of fixest on its rows", {
  data <- transform(panel, n = round(5 * y))
  by_state <- function(fit, formula) {
    unname(sapply(fit(formula, data, weights = ~w, split = ~state), function(x) coef(x)[["post"]]))
  }
  ours <- function(fit, formula) {
    from(fit(formula, data, weights = ~w), period_effects = FALSE)$clusters$estimate
  }
  expect_equal(ours(feols, y ~ law + x | county), by_state(feols, y ~ post + x | county))
  expect_equal(ours(fepois, n ~ law + x | county), by_state(fepois, n ~ post + x | county))
})

test_that("a Gaussian fit is a linear model, and other families are named", {
  formula <- y ~ law + x | county + state + year
  linear <- feols(formula, panel, weights = ~w, offset = ~person, subset = ~ person > 2)
  model <- feglm(formula, panel, weights = ~w, offset = ~person, subset = ~ person > 2)
  expect_statistic(from(model), from(linear))
  expect_equal(from(model)$pooled, coef(linear)[["law"]])
  expect_refusal(from(model, data = transform(panel, y = y + 1)), "'y' differs")
  farms <- feglm(y ~ law | state + year, panel, offset = ~x, split = ~sector)[[1]]
  expect_statistic(from(farms), did(y - x ~ 1, panel, subset = ~ sector == "farm"))
  expect_refusal(from(feglm(formula, panel, gaussian("log"))), "gaussian with the log link")
  expect_refusal(from(feglm(I(y > 1) ~ law | state, panel, "logit")), "binomial with the logit")
  expect_refusal(from(fixest::fenegbin(round(y) ~ law | state, panel)), "ready-made estimates")
  expect_refusal(from(feols(y ~ law | state | x ~ w, panel)), "an IV fit")
})

test_that("an event study's rows are fixest's own coefficients", {
  for (formula in c(
    y ~ i(year, ever, ref = 2010) | state + year,
    y ~ i(rel, ref = c(-1, -1000)) | state + year,
    y ~ i(rel, ever, ref = c(-3, -1000)) | state + year
  )) {
    model <- feols(formula, cells)
    by_fit <- st_event_study(model, cluster = "state", time = "year")
    expect_equal(unname(coef(by_fit)), unname(coef(model)))
    expect_equal(st_event_study(formula, cells, "state", time = "year")$table, by_fit$table)
  }
})

test_that("i() leaves out the level that fixest does", {
  data <- transform(panel, code = 100000L * county, text = as.character(county), big = x > 0)
  for (term in c(
    "i(code, x, ref = 2e5)", "i(county, x, ref = '2')", "i(text, x, ref = 2)",
    "i(sector, x, ref = TRUE)", "i(big, x, ref = TRUE)"
  )) {
    model <- feols(as.formula(paste("y ~ law +", term, "| state + year")), data)
    expect_statistic(did(reformulate(term, "y"), data), from(model))
  }
})

test_that("event time keeps its zero in any unit, and may be infinite for the never treated", {
  expected <- coef(feols(y ~ i(year, ever, ref = 2009) | state + year, cells))
  for (step in list(2, as.difftime(365, units = "days"))) {
    data <- transform(cells, rel = step * ifelse(ever == 1, year - 2011, Inf))
    base <- -2 * as.double(step)
    formula <- y ~ i(rel, ref = c(base, Inf)) | state + year
    by_formula <- st_event_study(formula, data, "state", time = "year")
    by_fit <- st_event_study(feols(formula, data), cluster = "state", time = "year")
    for (events in list(by_formula, by_fit)) {
      expect_equal(unname(coef(events)), unname(expected))
      expect_identical(events$table$event_time, setdiff(-10:9, -2L))
    }
  }
})

test_that("the first label in the alphabet is a chosen reference only if it is written", {
  data <- transform(cells[cells$year < 2013, ], month = paste(month.abb[year - 2000], 2020))
  events <- function(x, ...) st_event_study(x, ..., cluster = "state", time = "month")
  unasked <- y ~ factor(month) * ever
  expect_refusal(events(unasked, data), "does not say when treatment starts")
  expect_refusal(events(lm(unasked, data)), "does not say when treatment starts")
  written <- y ~ i(month, ever, ref = "Apr 2020") | state + month
  for (found in list(events(written, data), events(feols(written, data)))) {
    expect_identical(found$table$period[found$table$event_time == 0], "May 2020")
  }
})
