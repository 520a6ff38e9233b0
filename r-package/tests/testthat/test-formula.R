needs_python()

by_lm <- function(formula, data) {
  unname(sapply(split(data, data$state), function(rows) coef(lm(formula, rows))[["post"]]))
}

test_that("formulas mean what they mean to lm()", {
  data <- people()
  pairs <- list(
    c(y ~ 1, y ~ post),
    c(log(y) ~ x + factor(person %% 3) | county, log(y) ~ post + x + factor(person %% 3) +
      factor(county)),
    c(y ~ `odd name` + I(x^2) + I(x > 0), y ~ post + `odd name` + I(x^2) + I(x > 0)),
    c(y ~ poly(x, 3), y ~ post + poly(x, 3)),
    c(y ~ x * sector, y ~ post + x * sector),
    c(y ~ x:I(person > 9), y ~ post + x:I(person > 9)),
    c(y ~ sector:I(x > 0), y ~ post + sector:I(x > 0)),
    c(y ~ x:sector, y ~ post + x:sector),
    c(y ~ cbind(x, x^2):`odd name`, y ~ post + cbind(x, x^2):`odd name`),
    c(y ~ sector * factor(county), y ~ post + sector * factor(county)),
    c(scale(y) ~ 1 | sector^county + person, z ~ post + sector * factor(county) + factor(person))
  )
  data$z <- c(scale(data$y))
  for (pair in pairs) {
    fit <- did(pair[[1]], data, period_effects = FALSE)
    expect_equal(fit$clusters$estimate, by_lm(pair[[2]], data), tolerance = 1e-10)
  }
})

test_that("strings, one-sided formulas and the formula's own parts agree", {
  data <- people()
  by_formula <- st_ttest(
    y ~ x | county, data, ~state, 36,
    post = ~ year >= 2011, weights = ~`odd name`
  )
  by_string <- st_ttest(
    y ~ 1, data, "state", 36,
    post = "post", weights = "odd name", covariates = "x", absorb = ~county
  )
  expect_same(by_formula, by_string)
  named <- st_ttest(
    data = st_example, formula = y ~ 1, cluster = "state", treated = 36, time = "year",
    start = 2011, subset = year > 2004
  )
  expect_same(named, did(subset = ~ year > 2004))
})

test_that("subset takes a condition, a formula or row numbers", {
  expected <- did(data = st_example[st_example$year > 2004, ])
  cutoff <- 2004
  expect_same(
    st_ttest(y ~ 1, st_example, "state", 36, time = "year", start = 2011, subset = year > cutoff),
    expected
  )
  expect_same(did(subset = ~ ifelse(year > 2004, TRUE, NA)), expected)
  expect_same(did(subset = -which(year <= 2004)), expected)
  expect_refusal(did(subset = post), "TRUE or FALSE for each row")
})

test_that("ready-made estimates are found by name or by position", {
  estimates <- c(a = 1, b = 2, c = 3, d = 4, e = 5, f = 11)
  expected <- t.test(11, 1:5, var.equal = TRUE)
  expect_refusal(st_ttest(estimates, treated = 6), "The choices are 'a'")
  for (fit in list(st_ttest(estimates, "f"), st_ttest(unname(estimates), 6))) {
    expect_equal(fit$p.value, expected$p.value)
    expect_equal(fit$conf.int, expected$conf.int)
  }
  expect_equal(coef(st_ttest(c(`2` = 9, `1` = 1, `5` = 3), treated = 2)), c(effect = 7))
  expect_warning(st_ttest(c(estimates, g = NA), "f"), "'g'", class = "stcluster_warning")
})

test_that("mistakes are R errors, in R's spelling", {
  expect_refusal(did(yy ~ 1), "Nearest matches: 'y'")
  expect_refusal(did(y ~ log(xx)), "There is no column 'xx'")
  expect_refusal(did(y ~ time), "There is no column 'time'")
  expect_refusal(did(y ~ lag(x)), "would run down the rows")
  expect_refusal(did(y ~ 1 | x ~ population), "instruments")
  expect_warning(st_ttest(y ~ post, st_example, "state", 36), "give that column as `post`")
  expect_refusal(did(y ~ offset(x)), "offset()")
  expect_refusal(did(y ~ 1 | post | x), "takes one `|`")
  expect_refusal(did(y ~ 1 | post * x), "Cannot absorb")
  expect_refusal(did(cbind(y, x) ~ 1), "single column")
  expect_refusal(st_ttest(y ~ 1 | year, st_example, "state", 36, post = "post"), "give `time`")
  expect_refusal(did(weights = st_example$population), "string or a one-sided formula")
  expect_refusal(did(weights = populaton), "Nearest matches: 'population'")
  expect_refusal(did(weights = ~ x + population), "takes one column")
  expect_refusal(did(level = 0.9), "Unknown argument: `level`")
  expect_refusal(did(rho = c(1, 2)), "`rho` must be a single number")
  expect_refusal(did(period_effects = NA), "must not be NA")
  expect_refusal(did(data = as.matrix(st_example)), "must be a data frame")
  expect_refusal(did(data = st_example[0, ]), "no rows")
  expect_refusal(did(data = cbind(st_example, y = 1)), "2 columns are named 'y'")
  expect_refusal(st_ttest(st_example, y ~ 1), "first argument")
  expect_match(did(data = st_example[-1, ])$notes, "`period_effects = FALSE`", fixed = TRUE)
})

test_that("a named vector gives each cluster its start, as a cohort column does", {
  data <- with_column("first", c(2011, 2014)[match(st_example$state, c(36, 9))])
  data$first[is.na(data$first)] <- Inf
  by_cohort <- st_ttest(y ~ 1, data, "state", time = "year", cohort = "first")
  by_name <- did(treated = NULL, start = c(`36` = 2011, `9` = 2014))
  expect_identical(by_name$p.value, by_cohort$p.value)
  expect_identical(by_cohort$by.treated$start, c(2014, 2011))
  expect_identical(did(treated = NULL, start = c(`36` = 2011))$p.value, did()$p.value)
  expect_identical(did(start = c(any_name = 2011))$p.value, did()$p.value)
  expect_identical(st_ttest(c(1, 2, 4, 9), 4)$by.treated$start, NA_real_)
})

test_that("declared missing codes stay missing inside a formula", {
  skip_if_not_installed("haven")
  coded <- replace(st_example$y, c(4, 90), 9999)
  data <- with_column("y", haven::labelled_spss(coded, c(Refused = 9999), na_values = 9999))
  expected <- did(log(y) ~ 1, st_example[-c(4, 90), ])
  expect_equal(did(log(y) ~ 1, data)$statistic, expected$statistic)
  undeclared <- with_column("y", haven::labelled(coded, c(Refused = 9999)))
  warnings <- capture_warnings(did(log(y) ~ 1, undeclared))
  expect_match(warnings, "9999 (Refused)", fixed = TRUE, all = FALSE)
})

test_that("an infinite date is a cohort that never starts", {
  first <- as.Date(ifelse(st_example$state == 36, "2011-01-01", NA))
  data <- with_column("first", replace(first, st_example$state < 30, .Date(Inf)))
  fit <- st_ttest(y ~ 1, data, "state", time = "year", cohort = "first")
  expect_identical(fit$p.value, did()$p.value)
})

test_that("the reference of i() is a level, as a number or as text", {
  data <- transform(people(), code = 100000L * county, text = as.character(county))
  expected <- by_lm(y ~ post + I(x * outer(county, c(1, 3, 4), "==")), data)
  run <- function(formula) did(formula, data, period_effects = FALSE)$clusters$estimate
  expect_equal(run(y ~ i(county, x, ref = "2")), expected)
  expect_equal(run(y ~ i(text, x, ref = 2)), expected)
  expect_equal(run(y ~ i(code, x, ref = 2e5)), expected)
  expect_warning(found <- run(y ~ i(county, x, ref = c(2, 7))), "'7' matches no level")
  expect_equal(found, expected)
  expect_refusal(run(y ~ i(sector, x, ref = "frm")), "The levels are 'farm', 'mill', 'shop'.")
  expect_refusal(run(y ~ i(county, ref = 7)), "'7' matches no level")
  expect_refusal(run(y ~ i(sector, x, ref = farm)), "Cannot evaluate")
})

test_that("a dot is every other column", {
  data <- st_example[c("y", "x", "state", "year")]
  trend <- "makes 'year' .* its own trend"
  expect_warning(fit <- st_ttest(y ~ ., data, "state", 36, time = "year", start = 2011), trend)
  expect_equal(fit$statistic, did(y ~ x + year)$statistic)
  expect_equal(update(fit, . ~ . - year)$statistic, did(y ~ x)$statistic)
  expect_equal(did(log(y) ~ . - year | year, data)$statistic, did(log(y) ~ x)$statistic)
  data$year <- paste0(data$year, "-01-01")
  expect_warning(dated <- did(y ~ ., data, start = "2011-01-01"), trend)
  expect_equal(dated$statistic, fit$statistic)
})

test_that("columns may share a name with Python's modules", {
  data <- transform(people(), pd = x, np = person, contr = county)
  fit <- did(y ~ I(pd^2) + log(np) + factor(contr), data, period_effects = FALSE)
  expect_equal(fit$clusters$estimate, by_lm(y ~ post + I(pd^2) + log(np) + factor(contr), data))
})
