# Choose the rows that modelsummary prints under the estimates. modelsummary lets the values from
# glance_custom() override those from glance(), and omits any row whose value is NA.

# Return a one-row data frame with NA for each name in `hidden`, then the values in `shown`, then an
# "X" for each of the result's fixed effects.
table_rows <- function(x, hidden, shown) {
  effects <- attr(x, "effects")
  marks <- stats::setNames(rep(list("X"), length(effects)), sprintf("FE: %s", effects))
  list2DF(c(stats::setNames(rep(list(NA), length(hidden)), hidden), shown, marks))
}

# nolint start: object_name_linter. modelsummary's generic fixes these names.

#' @exportS3Method modelsummary::glance_custom
glance_custom.st_ttest <- function(x, ...) {
  shown <- list(`Control clusters` = as.character(x$m))
  shown[[if (isTRUE(attr(x, "rho_is_auto"))) "Auto rho" else "rho"]] <- sprintf("%.2f", x$rho)
  if (x$k > 1) shown$k <- as.character(x$k)
  if (x$null.value != 0) shown[["Null value"]] <- format(unname(x$null.value))
  if (x$alternative != "two.sided") shown$Alternative <- x$alternative
  shown[["Critical value"]] <- sprintf("%.2f", x$critical.value)
  table_rows(x, setdiff(names(glance(x)), c("nobs", names(shown))), shown)
}

#' @exportS3Method modelsummary::glance_custom
glance_custom.st_event_study <- function(x, ...) {
  all <- glance(x)
  shown <- list(`Control clusters` = as.character(all$m))
  joint <- all$placebo.p.value
  # Hide the joint test of the pre-treatment estimates if rho, the bound on the ratio of treated to
  # control sd, was estimated (rho = "auto"). A pre-treatment trend inflates that estimate, so the
  # test could not reject even a large trend.
  if (!is.na(joint) && !isTRUE(attr(x, "rho_is_auto"))) {
    shown[["Placebos' joint p"]] <- sprintf("%.3f", joint)
  }
  table_rows(x, c("m", "placebo.p.value"), shown)
}

# nolint end
