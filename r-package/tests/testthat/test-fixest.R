needs_python()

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
  if (has_fixest()) {
    chosen <- rev(which(panel$person > 2))
    model <- feols(y ~ law + x | state + year, panel, weights = ~w, subset = chosen)
    expect_statistic(from(model), expected)
    model <- feols(y ~ law + scale(x) | state + year, panel, weights = ~w, subset = chosen)
    expect_statistic(from(model), expected)
  }
})

test_that("a missing argument is named", {
  model <- feols(y ~ law | state + year, panel)
  expect_refusal(st_ttest(model, "law", time = "year"), "`cluster` is required")
  expect_refusal(st_ttest(model, cluster = "state"), "`treatment` is required")
})

test_that("fits without rows or a treatment say so", {
  expect_refusal(from(feols(y ~ law | state + year, panel, lean = TRUE)), "lean = TRUE")
  expect_refusal(from(feols(y ~ 1 | state + year, panel)), "no coefficient")
})

if (has_fixest()) {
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
    fepois <- getExportedValue("fixest", "fepois")
    feglm <- getExportedValue("fixest", "feglm")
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

  test_that("several fits and event studies get their own advice", {
    data <- transform(panel, ever = state == 36, first = ifelse(state == 36, 2011, 10000))
    several <- feols(y ~ law | state + year, data, split = ~sector)
    expect_refusal(from(several), "Pick one")
    expect_statistic(from(several[[1]]), did(y ~ 1, data, subset = ~ sector == "farm"))
    for (formula in c(y ~ i(year, ever, 2010) | state + year, y ~ sunab(first, year) | state)) {
      expect_refusal(from(feols(formula, data)), "st_event_study()")
      found <- st_event_study(feols(formula, data), cluster = "state", time = "year")
      expected <- st_event_study(y ~ 1, data, "state", 36, time = "year", start = 2011)
      expect_equal(found$table, expected$table)
    }
  })
}
