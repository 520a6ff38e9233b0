needs_python <- function() {
  testthat::skip_on_cran()
  testthat::skip_if_not(stcluster::st_ready(quiet = TRUE), "Python is not ready")
}

# Run the difference-in-differences test on the example panel, where state 36 is treated from 2011.
did <- function(formula = y ~ 1, data = stcluster::st_example, treated = 36, start = 2011, ...) {
  stcluster::st_ttest(formula, data, "state", treated, time = "year", start = start, ...)
}

# Return the example panel with one column added or replaced.
with_column <- function(name, value) {
  data <- stcluster::st_example
  data[[name]] <- value
  data
}

# Simulate microdata with no treatment effect: 24 people in each of 5 states and 6 years.
people <- function() {
  set.seed(1)
  data <- expand.grid(person = 1:24, year = 2008:2013, state = c(9, 25, 36, 42, 50))
  rows <- nrow(data)
  data$post <- as.integer(data$year >= 2011)
  data$x <- rnorm(rows)
  data$sector <- sample(c("farm", "mill", "shop"), rows, replace = TRUE)
  data$county <- sample(4, rows, replace = TRUE)
  data$`odd name` <- runif(rows, 1, 2)
  data$y <- exp(data$x / 2 + rnorm(rows))
  data
}

# Expect an error of class `stcluster_error` whose message contains the literal text `pattern`.
expect_refusal <- function(code, pattern) {
  testthat::expect_error(code, pattern, fixed = TRUE, class = "stcluster_error")
}

# Expect two results to be identical, apart from the call and the terms as they were written.
expect_same <- function(one, other) {
  fields <- setdiff(names(one), c("call", "terms"))
  testthat::expect_identical(one[fields], other[fields])
}
