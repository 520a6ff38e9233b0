# Expand a formula's shorthand (`.`, fixest's .[names], sunab() and dates used as trends) before its
# terms are evaluated.

# Join list(a, b, c) into the expression a + b + c.
sum_of <- function(terms) Reduce(function(a, b) call("+", a, b), terms)

# Turn a character vector or a one-sided formula into a sum of terms. `prefix` goes before each
# element of a vector, so that "x" and 1:2 give x1 + x2.
named_terms <- function(value, prefix) {
  if (is_one_sided(value)) {
    return(value[[2]])
  }
  as_term <- function(text) tryCatch(str2lang(text), error = function(e) as.name(text))
  terms <- lapply(paste0(rep(prefix, length(value)), value), as_term)
  if (length(terms) == 0) 1 else sum_of(terms)
}

# Expand fixest's interpolation. For example, .[names] becomes the terms listed in `names`, and
# x.[1:3] becomes the terms x1, x2 and x3.
with_names_filled_in <- function(expr, env) {
  if (is_call_to(expr, "[") && is.name(expr[[2]]) && endsWith(as.character(expr[[2]]), ".")) {
    value <- tryCatch(
      eval(expr[[length(expr)]], env),
      error = function(e) refuse("Cannot evaluate ", label_of(expr), ": ", conditionMessage(e))
    )
    return(named_terms(value, sub("[.]$", "", as.character(expr[[2]]))))
  }
  if (is.call(expr)) {
    for (index in seq_along(expr)[-1]) {
      if (is.call(expr[[index]])) expr[[index]] <- with_names_filled_in(expr[[index]], env)
    }
  }
  expr
}

# Replace a `.` among the covariates by every column that is not in the outcome, as lm() does.
with_dot_filled_in <- function(formula, data) {
  others <- lapply(setdiff(names(data), c(all.vars(formula[[2]]), "")), as.name)
  columns <- if (length(others) > 0) call("(", sum_of(others)) else 1
  fill <- function(expr) {
    if (is_call_to(expr, "|")) expr[[2]] <- fill(expr[[2]])
    if (is_call_to(expr, c("+", "-", "*", ":", "/", "(", "^"))) expr[-1] <- lapply(expr[-1], fill)
    if (identical(expr, quote(.))) columns else expr
  }
  formula[[3]] <- fill(formula[[3]])
  formula
}

# Warn if a `.` in the formula makes the time, weights, size or Poisson exposure column a covariate,
# because such a covariate changes the estimate. The cluster and treatment columns do not.
warn_of_dot <- function(formula, roles) {
  written <- all.vars(formula_parts(formula)$main)
  if (!"." %in% written) {
    return()
  }
  for (role in intersect(c("time", "weights", "size", "exposure"), names(roles))) {
    for (name in setdiff(names(roles[[role]]), written)) {
      caution(paste0(
        "The formula's . makes '", name, "' (`", role, "`) a covariate too",
        if (role == "time") ", which gives each cluster its own trend unless it is a factor",
        ". Name the covariates, or write . - ", name, "."
      ))
    }
  }
}

# Find which of the named columns hold dates or periods, and return a named list with each one's
# numeric time trend. The core converts them, so that all front ends agree.
trends_in <- function(names, data, time, time_format) {
  trend <- function(name) {
    x <- data[[name]]
    if (!is.character(x) && !is_time(x)) {
      return(NULL)
    }
    distinct <- unique(x)
    options <- list(is_text = is.character(x), time = time, time_format = time_format)
    numbers <- call_core("trend", options, list(column = encode_column(distinct, name, NULL)))
    numbers[match(x, distinct)]
  }
  Filter(Negate(is.null), sapply(intersect(names, names(data)), trend, simplify = FALSE))
}

# Substitute the numeric trend for a date or period column wherever the expression uses it as a
# number, as in poly(date, 2). Other uses, such as factor(date), are left alone.
with_trends <- function(expr, trends) {
  if (is.name(expr) && as.character(expr) %in% names(trends)) {
    return(trends[[as.character(expr)]])
  }
  if (is_call_to(expr, c("*", "/", "^", "(", "I", "poly", "bs", "ns", "scale"))) {
    expr[-1] <- lapply(expr[-1], with_trends, trends)
  }
  expr
}

# Return the formula's call of fixest's sunab() with its arguments named, or NULL if it has none.
sunab_in <- function(formula) {
  terms <- summands(formula_parts(formula)$main[[3]])
  found <- Filter(function(term) is_call_to(term, "sunab"), terms)
  if (length(found) > 0) match.call(function(cohort, period, ...) NULL, found[[1]])
}

# Return the reference periods of a sunab() call, in event time (-1 by default). fixest's .F and .L
# stand for the first and last periods. They become -1e6 and 1e6, so that neither is chosen as the
# event study's base period.
sunab_references <- function(sunab, env) {
  if (is.null(sunab)) {
    return(NULL)
  }
  if (length(others <- intersect(names(sunab), c("ref.c", "bin", "bin.rel", "bin.c", "bin.p")))) {
    refuse("Take `", others[1], "` out of sunab(). `window` pools periods; `subset` picks rows.")
  }
  given <- eval(sunab[["ref.p"]], list(.F = -1e6, .L = 1e6), env)
  if (is.null(given)) -1 else given
}

# Fill in the `time` and `cohort` options from the formula's sunab() call, unless the user has
# already said what the periods are, or who is treated and when.
with_sunab <- function(options, formula) {
  sunab <- sunab_in(formula)
  if (is.null(sunab)) {
    return(options)
  }
  as_column <- function(expr) stats::as.formula(call("~", expr), environment(formula))
  if (is.null(options[["time"]])) options$time <- as_column(sunab$period)
  if (length(unlist(options[c("treated", "start", "post", "cohort")])) == 0) {
    options$cohort <- as_column(sunab$cohort)
  }
  options
}

# Remove each term that calls the function `name` from a formula, by replacing it with 1.
without_calls_to <- function(name, expr) {
  if (is_call_to(expr, name)) {
    return(1)
  }
  if (is_call_to(expr, c("~", "|", "+"))) {
    for (index in seq_along(expr)[-1]) expr[[index]] <- without_calls_to(name, expr[[index]])
  }
  expr
}
