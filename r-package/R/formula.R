# A formula's terms as named lists of columns. Factors stay factors: the core needs no dummies.

is_call_to <- function(expr, operators) {
  is.call(expr) && is.name(expr[[1]]) && as.character(expr[[1]]) %in% operators
}

label_of <- function(expr) if (is.name(expr)) as.character(expr) else deparse1(expr)

require_columns <- function(wanted, role, data) {
  for (name in setdiff(wanted, setdiff(names(data), names(data)[duplicated(names(data))]))) {
    known <- list(names = as.list(enc2utf8(as.character(names(data)))))
    call_core("check_column", list(name = name, role = role), known)
  }
}

# SPSS's declared missing codes would become data under log() or arithmetic.
without_declared_missing <- function(data, variables) {
  columns <- as.list(data)
  for (name in intersect(variables, names(columns))) {
    x <- columns[[name]]
    if (!is.null(c(attr(x, "na_values"), attr(x, "na_range")))) {
      columns[[name]] <- `attributes<-`(plain_values(x), attributes(x))
    }
  }
  columns
}

along_rows <- c("lag", "lead", "shift", "diff", "cumsum", "cumprod", "cummin", "cummax")

evaluate <- function(expr, role, data, env) {
  variables <- all.vars(expr)
  functions <- setdiff(all.names(expr), variables)
  if (any(along_rows %in% functions)) {
    refuse(
      label_of(expr), " would run down the rows, from one unit into the next. Compute it by unit ",
      "first, as a column of `data`."
    )
  }
  if ("sunab" %in% functions) {
    refuse(
      label_of(expr), " makes this an event study. Run st_event_study() or, for the average ",
      "effect, take it out and give `cohort`."
    )
  }
  require_columns(intersect(variables, names(data)), role, data)
  code <- if (role == "covariates") with_trends(expr, attr(data, "trends")) else expr
  value <- tryCatch(eval(code, without_declared_missing(data, variables), env), error = identity)
  if (inherits(value, "error") || is.function(value)) {
    is_value <- function(name) exists(name, env) && !is.function(get(name, env))
    require_columns(Filter(Negate(is_value), variables), role, data)
    reason <- if (is.function(value)) "it is a function" else conditionMessage(value)
    refuse("Cannot evaluate ", label_of(expr), ": ", reason)
  }
  if (NROW(value) != nrow(data)) {
    refuse(label_of(expr), " has ", NROW(value), " values, but `data` has ", nrow(data), " rows.")
  }
  value
}

# A matrix, as poly() makes, gives a column each.
columns_of <- function(expr, role, data, env) {
  value <- evaluate(expr, role, data, env)
  if (!is.matrix(value)) {
    return(stats::setNames(list(value), label_of(expr)))
  }
  places <- seq_len(ncol(value))
  columns <- lapply(places, function(place) unclass(value)[, place])
  stats::setNames(columns, paste0(label_of(expr), if (ncol(value) > 1) places))
}

one_column <- function(expr, role, data, env) {
  columns <- columns_of(expr, role, data, env)
  if (length(columns) != 1) refuse(label_of(expr), " must be a single column.")
  columns
}

nonblank_level_numbers <- function(x) {
  if (inherits(x, "integer64")) x <- integer64_text(x)
  column <- level_numbers(x)
  blank <- which(trimws(column$levels) == "")
  column$values[column$values %in% blank] <- NA
  column
}

interaction_column <- function(columns) {
  cross <- function(codes, x) {
    column <- nonblank_level_numbers(x)
    level_numbers((codes - 1) * length(column$levels) + column$values)$values
  }
  codes <- Reduce(cross, columns, 1)
  levels <- as.character(seq_len(max(codes, 0, na.rm = TRUE)))
  value <- structure(codes, levels = levels, class = "factor")
  stats::setNames(list(value), paste(names(columns), collapse = ":"))
}

# In an interaction, R codes a logical as it does a factor.
has_levels <- function(columns) is_categorical(columns[[1]]) || is.logical(columns[[1]])

numeric_columns <- function(columns, without_first_level) {
  if (!has_levels(columns)) {
    return(lapply(columns, as_double))
  }
  column <- nonblank_level_numbers(columns[[1]])
  seen <- sort(unique(column$values))
  if (without_first_level) seen <- seen[-1]
  dummies <- lapply(seen, function(level) as.double(column$values == level))
  stats::setNames(dummies, sprintf("%s%s", names(columns), column$levels[seen]))
}

column_products <- function(left, right) {
  pairs <- expand.grid(i = seq_along(left), j = seq_along(right))
  products <- Map(`*`, left[pairs$i], right[pairs$j])
  stats::setNames(products, paste(names(left)[pairs$i], names(right)[pairs$j], sep = ":"))
}

# Each of a term's columns, for the core. `by` is the factor of a varying slope.
as_regressors <- function(columns, term, absorbed = FALSE, by = NULL) {
  lapply(seq_along(columns), function(place) {
    list(term = term, column = columns[place], absorbed = absorbed, by = by)
  })
}

# The levels, as text, that i()'s `ref` names. A number matches its text, and TRUE is the first
# level, as in fixest. fixest also lets a list of references hold some that the data lack.
reference_levels <- function(ref, values, term) {
  levels <- as.character(sort(unique(values)))
  if (isTRUE(ref)) {
    return(levels[1])
  }
  as_number <- function(text) suppressWarnings(as.double(text))
  ref <- as.character(ref)
  places <- match(ref, levels)
  by_number <- match(as_number(ref), as_number(levels), incomparables = NA)
  places[is.na(places)] <- by_number[is.na(places)]
  if (anyNA(places)) {
    text <- paste0(
      "In ", term, ", the reference ", toString(sQuote(ref[is.na(places)], FALSE)),
      " matches no level. The levels are ", toString(sQuote(levels, FALSE), width = 200), "."
    )
    if (all(is.na(places))) refuse(text)
    caution(text)
  }
  levels[places[!is.na(places)]]
}

# fixest's i(factor, var, ref). Every cluster has its own slope, the reference too.
interacted_columns <- function(expr, data, env, cluster) {
  call <- tryCatch(
    match.call(function(factor_var, var, ref) NULL, expr),
    error = function(e) refuse("In ", label_of(expr), ", only `var` and `ref` are supported.")
  )
  # fixest takes a constant in second place, as in i(year, 2010), for the reference.
  if (length(all.vars(call$var)) == 0 && is.null(call$ref)) {
    names(call)[names(call) == "var"] <- "ref"
  }
  factor <- one_column(call$factor_var, "absorb", data, env)
  values <- factor[[1]]
  ref <- tryCatch(
    if (!identical(names(factor), cluster)) eval(call$ref, env),
    error = function(e) refuse("Cannot evaluate ", label_of(expr), ": ", conditionMessage(e))
  )
  left_out <- reference_levels(ref, values, label_of(expr))
  factor[[1]] <- interaction_column(factor)[[1]]
  # Which one level is left out matters only to an event study, whose base it is.
  needs_dummies <- length(left_out) > if (isTRUE(attr(data, "is_event_study"))) 0 else 1
  if (is.null(call$var) && !needs_dummies) {
    return(factor)
  }
  is_kept <- as.double(!as.character(values) %in% as.character(left_out))
  dummies <- Filter(
    function(dummy) any(dummy != 0, na.rm = TRUE),
    lapply(numeric_columns(factor, FALSE), `*`, is_kept)
  )
  if (is.null(call$var)) {
    return(dummies)
  }
  var <- one_column(call$var, "covariates", data, env)
  if (is.logical(var[[1]])) var[[1]] <- as.double(var[[1]])
  column_products(dummies, numeric_columns(var, FALSE))
}

# lm() takes x^2 for x, and fixest for its square.
refuse_powers <- function(expr) {
  if (is_call_to(expr, "^") && !any(c("+", "*", ".") %in% formula_operators(expr[[2]]))) {
    refuse("In a formula, '", label_of(expr), "' is no power. Write it as I(x^2).")
  }
  if (is_call_to(expr, c("+", "-", "*", ":", "/", "(", "^"))) lapply(expr[-1], refuse_powers)
}

formula_operators <- function(expr) {
  if (is_call_to(expr, "(")) formula_operators(expr[[2]]) else as.character(as.list(expr)[[1]])
}

# Each cluster's regression has its intercept, whatever the formula says of the pooled one.
covariate_regressors <- function(formula, data, cluster) {
  refuse_powers(formula[[length(formula)]])
  terms <- stats::terms(formula, data = data)
  if (!is.null(attr(terms, "offset"))) {
    refuse(
      "offset() is for one exposure, with family = \"poisson\". In a linear model, subtract it on ",
      "the left side, as in I(y - z) ~ 1."
    )
  }
  variables <- as.list(attr(terms, "variables"))[-1]
  if (any(vapply(variables, is_call_to, logical(1), "|"))) {
    refuse("A formula takes one `|`, followed by the fixed effects, as in y ~ x | state + year.")
  }
  variable_columns <- function(expr) {
    if (is_call_to(expr, "i")) {
      return(interacted_columns(expr, data, environment(formula), cluster))
    }
    columns_of(expr, "covariates", data, environment(formula))
  }
  term_regressors <- function(term) {
    # A 1 marks a variable whose first level the lower terms already cover.
    coding <- attr(terms, "factors")[, term]
    parts <- lapply(variables[coding > 0], variable_columns)
    columns <- if (length(parts) == 1) {
      parts[[1]]
    } else if (all(vapply(parts, has_levels, logical(1)))) {
      interaction_column(do.call(c, parts))
    } else {
      Reduce(column_products, Map(numeric_columns, parts, coding[coding > 0] == 1))
    }
    as_regressors(columns, paste(vapply(variables[coding > 0], label_of, ""), collapse = ":"))
  }
  do.call(c, lapply(seq_along(attr(terms, "term.labels")), term_regressors))
}

summands <- function(expr) {
  if (is_call_to(expr, "+")) do.call(c, lapply(as.list(expr)[-1], summands)) else list(expr)
}

# a:b, or fixest's a^b, has a level for each combination.
factor_column <- function(expr, role, data, env) {
  if (is_call_to(expr, c(":", "^"))) {
    parts <- lapply(as.list(expr)[-1], factor_column, role, data, env)
    return(interaction_column(do.call(c, parts)))
  }
  if (is_call_to(expr, c("*", "-", "/", "[", "[[", "(", "|", "%in%"))) {
    refuse("Cannot absorb ", label_of(expr), ". Join columns with `+`, or combine them with `^`.")
  }
  one_column(expr, role, data, env)
}

# R reads a^b[x] as a^(b[x]), where fixest means (a^b)[x].
with_slopes_outermost <- function(expr) {
  if (is_call_to(expr, c(":", "^"))) {
    last <- with_slopes_outermost(expr[[3]])
    if (is_call_to(last, c("[", "[["))) {
      last[[2]] <- call("^", expr[[2]], last[[2]])
      return(last)
    }
  }
  expr
}

# state[x] is each state's effect and its slope on x, and state[[x]] the slope alone.
absorbed_regressors <- function(expr, data, env) {
  term_regressors <- function(written) {
    term <- label_of(written)
    expr <- with_slopes_outermost(written)
    if (!is_call_to(expr, c("[", "[["))) {
      return(as_regressors(factor_column(expr, "absorb", data, env), term, absorbed = TRUE))
    }
    by <- factor_column(expr[[2]], "absorb", data, env)
    slopes <- do.call(c, lapply(as.list(expr)[-(1:2)], columns_of, "covariates", data, env))
    effects <- if (is_call_to(expr, "[")) as_regressors(by, term, absorbed = TRUE)
    c(effects, as_regressors(slopes, term, by = by))
  }
  do.call(c, lapply(summands(expr), term_regressors))
}
