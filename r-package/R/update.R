# Support update() on results, including formulas that have fixed effects after a `|`.

# Store in the result the call that made it, for update(). The formula is stored without its
# environment, because saveRDS() would otherwise write out every object in that environment.
with_call <- function(x, call, name, formula = NULL) {
  call[[1]] <- call("::", quote(stcluster), as.name(name))
  if (!is.null(formula)) call$formula <- as.call(as.list(formula))
  x$call <- call
  x
}

# Split y ~ x | a + b into the `main` formula y ~ x and the `effects` a + b (NULL without a `|`).
formula_parts <- function(formula) {
  right <- formula[[length(formula)]]
  has_effects <- is_call_to(right, "|")
  formula[[length(formula)]] <- if (has_effects) right[[2]] else right
  list(main = stats::as.formula(formula), effects = if (has_effects) right[[3]])
}

# Apply changes such as . ~ . + x | . + county to the covariates and the fixed effects separately.
updated_formula <- function(old, new) {
  old <- formula_parts(old)
  new <- formula_parts(stats::as.formula(new))
  formula <- as.call(as.list(stats::update(old$main, new$main)))
  # Update the fixed effects term by term, because terms() would read fixest's a^b as a power.
  effects <- function(expr) {
    if (is_call_to(expr, "+")) {
      return(c(effects(expr[[2]]), effects(expr[[3]])))
    }
    if (is_call_to(expr, "-") && length(expr) == 3) {
      return(Filter(function(term) !identical(term, expr[[3]]), effects(expr[[2]])))
    }
    if (identical(expr, quote(.))) effects(old$effects) else if (is.language(expr)) list(expr)
  }
  terms <- effects(if (is.null(new$effects)) old$effects else new$effects)
  joined <- sum_of(terms)
  if (!is.null(joined)) formula[[3]] <- call("|", formula[[3]], joined)
  formula
}

# nolint start: object_name_linter. The generic's default method fixes this name.

#' @param formula. For `update()`, changes to the formula, such as `. ~ . + x | . + county`.
#' @param evaluate For `update()`, whether to run the new call or to return it.
#' @rdname st_ttest-methods
#' @importFrom stats update
#' @export
update.st_ttest <- function(object, formula., ..., evaluate = TRUE) {
  call <- object$call
  if (is.null(call)) refuse("This result was saved without its call. Run the test again.")
  if (!missing(formula.)) {
    if (is.null(call$formula)) refuse("This test has no formula. Update the model, and test that.")
    old <- call$formula
    if ("." %in% all.vars(old)) old <- with_dot_filled_in(old, eval(call$data, parent.frame()))
    call$formula <- updated_formula(old, formula.)
  }
  changes <- match.call(expand.dots = FALSE)$...
  if (length(changes) > sum(nzchar(names(changes)))) refuse("Name each argument to change.")
  # Edit the call as a list, because setting an absent argument of a call to NULL is an error.
  arguments <- as.list(call)
  for (name in names(changes)) arguments[[name]] <- changes[[name]]
  call <- as.call(arguments)
  if (evaluate) eval(call, parent.frame()) else call
}

# nolint end

#' @export
update.st_event_study <- update.st_ttest

#' @export
update.st_backtest <- update.st_ttest
