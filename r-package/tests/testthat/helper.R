needs_python <- function() {
  testthat::skip_on_cran()
  testthat::skip_if_not(stcluster::st_ready(quiet = TRUE), "Python is not ready")
}

did <- function(formula = y ~ 1, data = stcluster::st_example, treated = 36, start = 2011, ...) {
  stcluster::st_ttest(formula, data, "state", treated, time = "year", start = start, ...)
}

with_column <- function(name, value) {
  data <- stcluster::st_example
  data[[name]] <- value
  data
}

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

expect_refusal <- function(code, pattern) {
  testthat::expect_error(code, pattern, fixed = TRUE, class = "stcluster_error")
}

# The same result, however it was asked for.
expect_same <- function(one, other) {
  fields <- setdiff(names(one), c("call", "terms"))
  testthat::expect_identical(one[fields], other[fields])
}
