# Runs the R package's test files whose names match the argument. Nothing may be skipped.
results <- as.data.frame(testthat::test_dir(
  "r-package/tests/testthat",
  filter = commandArgs(TRUE), package = "stcluster", load_package = "installed",
  reporter = "check", stop_on_warning = TRUE
))
stopifnot(`A test was skipped` = !any(results$skipped))
