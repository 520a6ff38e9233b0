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
  expect_refusal(from(model), "do not give back the model's own values")
  data <- panel
  model <- lm(y ~ law + log(w) + factor(state) + factor(year), data)
  robust <- estimatr::lm_robust(y ~ law + log(w), data, fixed_effects = ~ state + year)
  data$unused <- 1
  expect_numbers(from(model), from(robust))
  expect_refusal(from(model, data = transform(data, w = pmin(w, 1.99))), "'log(w)' differs")
  expect_refusal(from(robust, data = transform(data, y = pmin(y, 9))), "cannot be confirmed")
})

test_that("an interaction is the treatment, however it is coded", {
  data <- transform(panel, treat = state == 36)
  pooled <- coef(lm(y ~ law + treat + post, data))[["law"]]
  for (formula in c(y ~ treat * post, y ~ factor(post) * treat, y ~ treat:factor(post))) {
    fit <- suppressWarnings(st_ttest(lm(formula, data), "treat:post", "state", time = "year"))
    expect_equal(fit$pooled, pooled)
    expect_numbers(fit, did(y ~ 1, data))
  }
  model <- lm(y ~ treat * post + factor(state) + factor(year), data)
  expect_numbers(st_ttest(model, ~ treat:post, "state", time = "year"), did(y ~ 1, data))
  typed <- st_ttest(y ~ treat * post, data, "state", treatment = "treat:post", time = "year")
  expect_numbers(typed, did(y ~ 1, data))
  expect_identical(typed$notes, did(y ~ 1, data)$notes)
})

test_that("names are filled in as fixest does, and dates are trends", {
  data <- transform(panel, x1 = x, x2 = w, day = as.Date(paste0(year, "-01-01")))
  controls <- c("x", "sector")
  effects <- "county"
  expect_numbers(did(y ~ .[controls] | .[effects], data), did(y ~ x + sector | county, data))
  expect_numbers(did(y ~ x.[1:2] + .[NULL], data), did(y ~ x + w, data))
  for (day in list(data$day, format(data$day))) {
    data$day <- day
    for (formula in c(y ~ day, y ~ 1 | state[day], y ~ factor(state):day, y ~ i(state, day))) {
      expect_numbers(did(formula, data), did(y ~ year, data))
    }
    expect_numbers(did(y ~ day + I(day^2), data), did(y ~ poly(year, 2), data))
    expect_numbers(did(y ~ factor(day), data), did(y ~ 1, data))
  }
})

test_that("other fits get advice for their own problem", {
  expect_refusal(from(lm(cbind(y, x) ~ law, panel)), "Pick one")
  cells <- plm::pdata.frame(panel[panel$person == 3, ], c("state", "year"), drop.index = TRUE)
  model <- plm::plm(y ~ law, cells, effect = "twoways")
  expect_equal(from(model)$p.value, did(y ~ 1, panel[panel$person == 3, ])$p.value)
})

test_that("Poisson fits give their offset, wherever it was written", {
  data <- transform(panel, n = round(5 * y), pop = 1 + person %% 3)
  expected <- did(n ~ x, data, family = "poisson", exposure = "pop", weights = "w")
  expect_numbers(did(n ~ x + offset(log(pop)), data, family = poisson, weights = "w"), expected)
  formula <- n ~ law + x + factor(state) + factor(year)
  for (model in list(
    glm(formula, poisson, data, weights = w, offset = log(pop)),
    glm(formula, poisson, data, weights = w, offset = log(pop), model = FALSE),
    glm(update(formula, . ~ . + offset(log(pop))), quasipoisson, data, weights = w)
  )) {
    expect_numbers(from(model), expected)
    expect_identical(from(model)$pooled, coef(model)[["law"]])
  }
})

test_that("IV and other fits are pointed to ready-made estimates", {
  for (model in list(
    glm(y > 1 ~ law, binomial, panel),
    glm(round(y) + 1 ~ law, poisson("sqrt"), panel),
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

test_that("an event study's own terms are its design, in a formula or a fit", {
  data <- transform(panel, ever = 1 * (state == 36), first = ifelse(state == 36, 2011, 0))
  events <- function(x, ...) st_event_study(x, ..., cluster = "state", time = "year")$table
  expected <- events(y ~ x, data, treated = 36, start = 2011)
  expect_equal(events(y ~ x + i(year, ever, ref = 2010) | state + year, data), expected)
  expect_equal(events(y ~ x + factor(year):ever, data, start = 2011), expected)
  expect_equal(st_event_study(y ~ x + sunab(first, year) | state, data, "state")$table, expected)
  model <- lm(y ~ x + relevel(factor(year), "2010") * ever + factor(state), data)
  expect_equal(events(model), expected)
  expect_numbers(st_ttest(model, cluster = "state", time = "year"), did(y ~ x, data))
  expect_numbers(from(model), did(y ~ x, data))
  expect_refusal(events(model, weights = "w"), "`weights` is the model's")
})

test_that("a Gaussian glm() is a linear model", {
  formula <- y ~ law + x + factor(state) + factor(year)
  for (kept in c(TRUE, FALSE)) {
    model <- glm(formula, gaussian, panel, weights = w, offset = person, model = kept)
    expect_numbers(from(model), did(y - person ~ x, panel, weights = "w"))
  }
  expect_same(did(family = gaussian), did())
  expect_refusal(did(family = poisson("sqrt")), "poisson with the sqrt link")
})

test_that("an argument that only a formula takes says what to do instead", {
  model <- lm(y ~ law + factor(state) + factor(year), panel)
  fit <- st_ttest(model, "law", "state", time = "year")
  expect_refusal(update(fit, subset = person > 2), "`subset` is the model's. Fit the model again")
  expect_refusal(update(fit, treated = 36), "`treated` goes with a formula")
  expect_refusal(update(st_ttest(c(1, 2, 4, 9), 4), subset = 1:3), "`subset` goes with a formula")
})
