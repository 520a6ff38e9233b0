# Evaluate a formula's terms as named lists of columns. A factor stays a single column wherever
# possible, because the core absorbs it without dummies.

is_call_to <- function(expr, operators) {
  is.call(expr) && is.name(expr[[1]]) && as.character(expr[[1]]) %in% operators
}

label_of <- function(expr) if (is.name(expr)) as.character(expr) else deparse1(expr)

# Raise an error if a wanted column is missing from `data`, or occurs twice. The core words the
# message, so that it is the same in every front end.
require_columns <- function(wanted, role, data) {
  for (name in setdiff(wanted, setdiff(names(data), names(data)[duplicated(names(data))]))) {
    known <- list(names = as.list(enc2utf8(as.character(names(data)))))
    call_core("check_column", list(name = name, role = role), known)
  }
}

# Return `data` as a list, with SPSS's declared missing codes in `variables` set to NA. Otherwise
# log() or arithmetic would turn a code such as -99 into an ordinary value.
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

# Functions whose value depends on the order of the rows, so that in a panel they would mix units.
along_rows <- c("lag", "lead", "shift", "diff", "cumsum", "cumprod", "cummin", "cummax")

# Evaluate one expression of a formula on `data`, and check that it has one value for each row.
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

# Evaluate an expression as a named list of columns. A matrix, such as poly() returns, is split into
# its columns.
columns_of <- function(expr, role, data, env) {
  value <- evaluate(expr, role, data, env)
  if (!is.matrix(value)) {
    return(stats::setNames(list(value), label_of(expr)))
  }
  indices <- seq_len(ncol(value))
  columns <- lapply(indices, function(index) unclass(value)[, index])
  stats::setNames(columns, paste0(label_of(expr), if (ncol(value) > 1) indices))
}

one_column <- function(expr, role, data, env) {
  columns <- columns_of(expr, role, data, env)
  if (length(columns) != 1) refuse(label_of(expr), " must be a single column.")
  columns
}

# Code a vector as level_numbers() does, but treat blank text as missing.
nonblank_level_numbers <- function(x) {
  if (inherits(x, "integer64")) x <- integer64_text(x)
  column <- level_numbers(x)
  blank <- which(trimws(column$levels) == "")
  column$values[column$values %in% blank] <- NA
  column
}

# Cross several columns into one factor, with a level for each combination that occurs.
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

# Return TRUE if the first column is categorical. A logical counts too, because R codes it as a
# factor in an interaction.
has_levels <- function(columns) is_categorical(columns[[1]]) || is.logical(columns[[1]])

# Return numeric columns as doubles, and expand a categorical column into 0/1 dummies.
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

# Multiply every column in `left` by every column in `right`, and name the products "a:b".
column_products <- function(left, right) {
  pairs <- expand.grid(i = seq_along(left), j = seq_along(right))
  products <- Map(`*`, left[pairs$i], right[pairs$j])
  stats::setNames(products, paste(names(left)[pairs$i], names(right)[pairs$j], sep = ":"))
}

# Describe each column of a formula term as a regressor for the Python core. For a slope that varies
# with a factor, as in state[x], `by` is that factor.
as_regressors <- function(columns, term, absorbed = FALSE, by = NULL) {
  lapply(seq_along(columns), function(index) {
    list(term = term, column = columns[index], absorbed = absorbed, by = by)
  })
}

# Return, as text, the levels that the `ref` argument of fixest's i() names. As in fixest, a number
# matches its text, and TRUE means the first level. If only some of the references are missing from
# the data, that is a warning and not an error, because fixest allows it.
reference_levels <- function(ref, values, term) {
  levels <- as.character(sort(unique(values)))
  if (isTRUE(ref)) {
    return(levels[1])
  }
  as_number <- function(text) suppressWarnings(as.double(text))
  ref <- as.character(ref)
  indices <- match(ref, levels)
  by_number <- match(as_number(ref), as_number(levels), incomparables = NA)
  indices[is.na(indices)] <- by_number[is.na(indices)]
  if (anyNA(indices)) {
    text <- paste0(
      "In ", term, ", the reference ", toString(sQuote(ref[is.na(indices)], FALSE)),
      " matches no level. The levels are ", toString(sQuote(levels, FALSE), width = 200), "."
    )
    if (all(is.na(indices))) refuse(text)
    caution(text)
  }
  levels[indices[!is.na(indices)]]
}

# Evaluate fixest's i(factor_var, var, ref) as columns. If the factor is the cluster, `ref` is
# ignored, because every cluster has its own slope, including the reference cluster.
interacted_columns <- function(expr, data, env, cluster) {
  call <- tryCatch(
    match.call(function(factor_var, var, ref) NULL, expr),
    error = function(e) refuse("In ", label_of(expr), ", only `var` and `ref` are supported.")
  )
  # fixest reads a constant second argument, as in i(year, 2010), as the reference.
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
  # Omitting one reference level does not change the fit, so the factor need not be split into
  # dummies. The exception is an event study, where the omitted level marks the base period.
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

# Raise an error for a term such as x^2. It is ambiguous: lm() reads it as x, and fixest as the
# square of x.
refuse_powers <- function(expr) {
  if (is_call_to(expr, "^") && !any(c("+", "*", ".") %in% formula_operators(expr[[2]]))) {
    refuse("In a formula, '", label_of(expr), "' is no power. Write it as I(x^2).")
  }
  if (is_call_to(expr, c("+", "-", "*", ":", "/", "(", "^"))) lapply(expr[-1], refuse_powers)
}

# Return the outermost operator of an expression, looking inside any parentheses.
formula_operators <- function(expr) {
  if (is_call_to(expr, "(")) formula_operators(expr[[2]]) else as.character(as.list(expr)[[1]])
}

# Return the regressors on a formula's right side, which must have no `|` part. A `0` or `- 1` is
# ignored, because each cluster's regression always has an intercept.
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
    # terms() codes a variable as 0 if it is not in this term, as 1 if its first level is dropped
    # because lower-order terms cover it, and as 2 if all its levels are kept.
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

# Split the expression a + b + c into list(a, b, c).
summands <- function(expr) {
  if (is_call_to(expr, "+")) do.call(c, lapply(as.list(expr)[-1], summands)) else list(expr)
}

# Evaluate a fixed effect as one column. a:b, or fixest's a^b, gets a level for each combination.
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

# Rewrite a^b[x], which R parses as a^(b[x]), into (a^b)[x], which is what fixest means.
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

# Return the regressors for the fixed effects after a formula's `|`. As in fixest, state[x] gives
# each state an intercept and a slope on x, and state[[x]] gives it the slope alone.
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
