needs_python()
for (package in c("estimatr", "plm")) skip_if_not_installed(package)

panel <- people()
panel$law <- panel$post * (panel$state == 36)
panel$unit <- panel$state * 100 + panel$person
panel$w <- panel$`odd name`
panel$y[seq(5, 700, 61)] <- panel$x[seq(9, 700, 83)] <- NA
panel <- panel[sample(nrow(panel)), ]

from <- function(model, ...) st_ttest(model, "law", "state", time = "year", ...)
plain <- function(formula, ...) did(formula, panel[panel$person > 2, ], ...)
numbers <- c("estimate", "statistic", "p.value", "nobs", "rho.auto", "clusters")
expect_numbers <- function(one, other) expect_equal(one[numbers], other[numbers], tolerance = 1e-8)

test_that("restating the design changes nothing", {
  expect_same(did(y ~ x + treatment + post + factor(year) | state + year), did(y ~ x))
})

test_that("lm() gives its rows, weights and regressors", {
  model <- lm(
    log(y) ~ law + x + sector + factor(county) + factor(state) + ordered(year), panel,
    weights = w, subset = person > 2, na.action = na.exclude
  )
  expect_silent(fit <- from(model))
  expect_numbers(fit, plain(log(y) ~ x + sector | county, weights = "w"))
  expect_identical(fit$pooled, coef(model)[["law"]])
  expect_output(print(fit), "The pooled coefficient differs")
  shuffled <- data.frame(panel[order(panel$x), ], row.names = NULL)
  expect_refusal(from(model, data = shuffled), "not the data that the model was fitted on")
  expect_refusal(from(lm(y ~ x, panel)), "no coefficient on 'law'")
  model <- lm(y ~ law + I(state == 36):I(post == 1) + offset(x), panel, subset = person > 2)
  expect_numbers(from(model), plain(I(y - x) ~ 1))
})

test_that("plm() does too", {
  model <- plm::plm(
    y ~ law + x + sector, panel[panel$person > 2, ],
    index = c("unit", "year"), effect = "twoways", weights = w
  )
  expect_numbers(from(model), plain(y ~ x + sector | unit, weights = "w"))
  cells <- plm::pdata.frame(panel[panel$person == 3, ], c("state", "year"))
  model <- plm::plm(y ~ law, cells, effect = "twoways")
  expect_equal(from(model)$p.value, did(y ~ 1, panel[panel$person == 3, ])$p.value)
})

test_that("lm_robust() does too", {
  model <- estimatr::lm_robust(
    y ~ law + x + sector, panel,
    weights = w, subset = person > 2, fixed_effects = ~ state + year + county, se_type = "stata"
  )
  expect_numbers(from(model), plain(y ~ x + sector | county, weights = "w"))
  model <- estimatr::lm_robust(y ~ law + x + factor(year), panel, subset = person > 2)
  expect_numbers(from(model), plain(y ~ x))
  expect_refusal(from(model, data = transform(panel, x = x^2)), "do not give back")
})

test_that("a fit whose data have changed since is refused", {
  data <- panel
  model <- lm(y ~ law + x + factor(state) + factor(year), data, model = FALSE)
  expect_numbers(from(model), did(y ~ x, data))
  data$y <- data$y^2
  expect_refusal(from(model), "do not give back the model's coefficients")
})

test_that("other fits get advice for their own problem", {
  expect_refusal(from(lm(cbind(y, x) ~ law, panel)), "Pick one")
  expect_refusal(from(lm(y ~ factor(year) * I(state == 36), panel)), "st_event_study()")
  cells <- plm::pdata.frame(panel[panel$person == 3, ], c("state", "year"), drop.index = TRUE)
  model <- plm::plm(y ~ law, cells, effect = "twoways")
  expect_equal(from(model)$p.value, did(y ~ 1, panel[panel$person == 3, ])$p.value)
})

test_that("IV and nonlinear fits are pointed to ready-made estimates", {
  for (model in list(
    glm(round(y) ~ law, poisson, panel),
    estimatr::iv_robust(y ~ law + x | law + w, panel),
    plm::plm(y ~ law + x | law + w, panel, index = c("unit", "year")),
    plm::plm(y ~ law, panel, index = c("unit", "year"), model = "fd")
  )) {
    expect_refusal(from(model), "ready-made estimates")
  }
})

test_that("a bare name is a column, unless it names an object", {
  data <- transform(st_example, time = year)
  expect_same(
    st_ttest(y ~ 1, data, state, treatment = treatment, time = time, weights = population),
    st_ttest(y ~ 1, data, "state", treatment = "treatment", time = "time", weights = "population")
  )
  x <- "population"
  expect_same(did(weights = x), did(weights = "population"))
})

test_that("update() changes arguments, and either part of the formula", {
  fit <- st_ttest(y ~ x | county, panel, "state", 36, time = "year", start = 2011)
  expect_same(update(fit, rho = 2, subset = person > 2), plain(y ~ x | county, rho = 2))
  expect_same(update(fit, log(.) ~ . + sector), did(log(y) ~ x + sector | county, panel))
  expect_same(update(fit, . ~ 1 | . - county + county^sector), did(y ~ 1 | county^sector, panel))
  expect_identical(update(st_ttest(c(1, 2, 4, 9), 4), k = 2)$k, 2L)
  events <- st_event_study(y ~ 1, st_example, "state", 36, time = "year", start = 2011)
  expect_equal(confint(events, level = 0.9), confint(update(events, alpha = 0.1)))
  expect_identical(nobs(events), 240L)
})

test_that("every result is written as LaTeX and CSV", {
  fit <- did()
  events <- st_event_study(y ~ 1, st_example, "state", 36, time = "year", start = 2011)
  file <- tempfile()
  for (x in list(fit, st_sensitivity(fit), events, st_compare(fit))) {
    expect_identical(unclass(toLatex(x))[1], "\\begin{table}[htbp]")
    st_to_csv(x, file)
    expect_identical(nrow(read.csv(file)), nrow(as.data.frame(x)))
  }
  expect_identical(read.csv(text = st_to_csv(fit))$pvalue, fit$p.value)
  expect_refusal(st_to_csv(st_compare(fit)[1, ]), "unchanged result")
})
