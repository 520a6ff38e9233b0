#' Critical values and p-values
#'
#' Computes the critical value or p-value in the worst case over all variances that satisfy
#' sd(treated) <= `rho` times the `k`-th smallest control sd. The arguments are recycled to a common
#' length, and an `NA` gives `NA`.
#'
#' @param m The number of controls.
#' @param t The statistic.
#' @inheritParams st_ttest
#' @return A numeric vector. A critical value c is positive: the test rejects when |T| > c
#'   (two-sided), T > c (`"greater"`) or T < -c (`"less"`).
#' @examplesIf st_ready(quiet = TRUE)
#' st_critical_value(m = c(5, 10, 25), rho = 2)
#' st_p_value(2.5, m = 9, rho = 0.5, k = 1:3)
#' @export
st_critical_value <- function(m, alpha = NULL, rho = NULL, k = NULL, alternative = NULL) {
  varying <- list(m = m, alpha = alpha, rho = rho, k = k, alternative = alternative)
  call_for_each("critical_value", varying)
}

#' @rdname st_critical_value
#' @export
st_p_value <- function(t, m, rho = NULL, k = NULL, alternative = NULL) {
  call_for_each("p_value", list(t = t, m = m, rho = rho, k = k, alternative = alternative))
}

#' Power, and the minimum detectable effect
#'
#' Computes the test's power, or the smallest effect that reaches a given power, for normal cluster
#' estimates with the given standard deviations. All arguments but `control_sd` are recycled to a
#' common length.
#'
#' @param effect The true effect minus its value under the null.
#' @param control_sd The sd of each control's estimate, or one sd for all `m`.
#' @param treated_sd The sd of the treated cluster's estimate.
#' @param m The number of controls, if `control_sd` is a single value.
#' @param method `"exact"` (the default), `"bound"` (the paper's finite-sample lower bound) or
#'   `"large_m"` (its normal approximation).
#' @param power The power to reach. Default 0.8.
#' @inheritParams st_ttest
#' @return A numeric vector.
#' @examplesIf st_ready(quiet = TRUE)
#' st_power(effect = 1:4, control_sd = 1, treated_sd = 1, m = 10)
#' st_minimum_detectable_effect(control_sd = c(1, 1.5, 2, 2), treated_sd = 2, rho = 2)
#' @export
st_power <- function(effect, control_sd, treated_sd, m = NULL, rho = NULL, k = NULL, alpha = NULL,
                     alternative = NULL, method = NULL) {
  varying <- list(
    effect = effect, treated_sd = treated_sd, m = m, rho = rho, k = k, alpha = alpha,
    alternative = alternative, method = method
  )
  call_for_each("power", varying, list(control_sd = control_sd))
}

#' @rdname st_power
#' @export
st_minimum_detectable_effect <- function(control_sd, treated_sd, power = NULL, m = NULL, rho = NULL,
                                         k = NULL, alpha = NULL, alternative = NULL,
                                         method = NULL) {
  varying <- list(
    treated_sd = treated_sd, power = power, m = m, rho = rho, k = k, alpha = alpha,
    alternative = alternative, method = method
  )
  call_for_each("minimum_detectable_effect", varying, list(control_sd = control_sd))
}

# Vectorize the core's function `name` over the arguments in `varying`, which are recycled to a
# common length. The result is NA wherever any of them is NA. `options` apply to every element.
call_for_each <- function(name, varying, options = list()) {
  varying <- Filter(Negate(is.null), varying)
  if (any(lengths(varying) == 0)) {
    return(numeric())
  }
  count <- max(lengths(varying))
  if (any(count %% lengths(varying) != 0)) {
    found <- paste0("`", names(varying), "` has ", lengths(varying))
    refuse("The arguments' lengths do not recycle evenly: ", toString(found), ".")
  }
  varying <- lapply(varying, rep, length.out = count)
  known <- !Reduce(`|`, lapply(varying, is.na))
  encoded <- Map(function(x, name) encode_option(x[known], name), varying, names(varying))
  values <- rep(NA_real_, count)
  values[known] <- as.double(call_core(name, options, list(varying = encoded)))
  values
}
