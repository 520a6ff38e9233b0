# Turn the arguments of st_ttest(), st_event_study() and st_backtest() into a call of the core.
#
# run_design() handles a formula and its data, and run_model() handles a fitted model. A column's
# "role" is the option that names it, such as `cluster`, `time` or `weights`. Columns are passed
# around as named lists, so that each keeps its label.

# Return a logical vector, named by the options that refer to columns. It is TRUE for the options
# that accept several columns.
column_options <- function() unlist(call_core("column_options"))

is_one_sided <- function(x) inherits(x, "formula") && length(x) == 2

named_columns <- function(names, role, data) {
  require_columns(names, role, data)
  stats::setNames(lapply(names, function(name) data[[name]]), names)
}

refuse_column <- function(role) {
  refuse("`", role, "` names its column by a string or a one-sided formula: \"name\" or ~name.")
}

# Return, as a named list of one, the column that an option gives as "name" or ~expression.
single_column <- function(given, role, data) {
  if (is_one_sided(given)) {
    # eval() would treat these operators as arithmetic, which is not what they mean in a formula.
    if (is_call_to(given[[2]], c("+", "-", "*", "/", ":", "^"))) {
      refuse("`", role, "` takes one column. Wrap arithmetic in I(), or use interaction().")
    }
    return(one_column(given[[2]], role, data, environment(given)))
  }
  if (!is.character(given) || length(given) != 1) refuse_column(role)
  named_columns(given, role, data)
}

# Return the regressors that the `covariates` or `absorb` option adds. `given` is NULL, a vector of
# column names, or a one-sided formula.
option_regressors <- function(given, role, data, cluster) {
  if (is.null(given) || is.character(given)) {
    columns <- named_columns(as.character(given), role, data)
    # A covariate that holds dates or periods enters as a numeric time trend.
    dated <- if (role == "covariates") intersect(names(columns), names(attr(data, "trends")))
    columns[dated] <- attr(data, "trends")[dated]
    one <- function(index) as_regressors(columns[index], names(columns)[index], role == "absorb")
    return(do.call(c, lapply(seq_along(columns), one)))
  }
  if (!is_one_sided(given)) refuse_column(role)
  if (role == "covariates") {
    return(covariate_regressors(given, data, cluster))
  }
  absorbed_regressors(given[[2]], data, environment(given))
}

# Return the columns that hold the period. There may be several, as in c("year", "month") or ~year +
# month.
time_columns <- function(given, data) {
  if (is_one_sided(given) && is_call_to(given[[2]], "+")) {
    return(do.call(c, lapply(summands(given[[2]]), one_column, "time", data, environment(given))))
  }
  if (is.character(given)) {
    return(named_columns(given, "time", data))
  }
  single_column(given, "time", data)
}

# Split a treatment such as "treat:post" or ~treat:post into its column names. Return NULL unless it
# is an interaction of columns that are all in `data`.
interacted_names <- function(given, data) {
  text <- if (is_one_sided(given)) label_of(given[[2]]) else given
  if (!is.character(text) || length(text) != 1 || text %in% names(data)) {
    return(NULL)
  }
  parts <- trimws(strsplit(text, "[:*]")[[1]])
  if (length(parts) > 1 && all(parts %in% names(data))) parts
}

# Look up in `data` the columns named by `time`, and by each option that takes one column, such as
# `cluster`. Return them in a list named by option.
single_columns <- function(options, data) {
  singles <- Filter(Negate(is.null), options[names(which(!column_options()))])
  parts <- interacted_names(singles$treatment, data)
  if (!is.null(parts)) singles$treatment <- NULL
  columns <- Map(single_column, singles, names(singles), list(data))
  if (!is.null(parts)) columns$treatment <- named_columns(parts, "treatment", data)
  c(columns, if (!is.null(options[["time"]])) list(time = time_columns(options[["time"]], data)))
}

# Return a list of the expressions inside the formula's offset() terms.
offsets_in <- function(formula) {
  lapply(Filter(function(term) is_call_to(term, "offset"), summands(formula[[3]])), `[[`, 2)
}

# Return the Poisson exposure that an offset implies: n for log(n), and exp(z) for any other z.
at_risk_in <- function(offset) {
  if (is_call_to(offset, "log") && length(offset) == 2) offset[[2]] else call("exp", offset)
}

# Return the exposure column that a Poisson formula's offset() stands for. Return NULL if the family
# is not Poisson, if `exposure` is given, or if there is not exactly one offset.
exposure_in <- function(formula, data, options) {
  offsets <- offsets_in(formula)
  if (!identical(options$family, "poisson") || !is.null(options$exposure) || length(offsets) != 1) {
    return(NULL)
  }
  one_column(at_risk_in(offsets[[1]]), "exposure", data, environment(formula))
}

# Evaluate the formula on `data`, and encode its outcome, regressors and Poisson exposure for
# Python. `roles` holds the columns named by options such as `cluster` and `time`. `rows` holds the
# row numbers to use, or is NULL for all rows.
encode_regression <- function(formula, data, options, roles, rows) {
  cluster <- names(roles$cluster)
  time <- names(roles$time)
  if (!inherits(formula, "formula") || length(formula) != 3) {
    refuse("The formula needs an outcome on its left side, as in y ~ 1.")
  }
  if (is_call_to(formula[[2]], "~")) {
    refuse("For instruments, fit each cluster yourself and give st_ttest() the estimates.")
  }
  env <- environment(formula)
  formula <- with_names_filled_in(formula, env)
  warn_of_dot(formula, roles)
  formula <- with_dot_filled_in(formula, data)
  more <- options$covariates
  named <- c(all.vars(formula[[3]]), if (is.character(more)) more else all.vars(more))
  attr(data, "trends") <- trends_in(named, data, time, options$time_format)
  absorbed <- NULL
  if (is_call_to(formula[[3]], "|")) {
    absorbed <- absorbed_regressors(formula[[3]][[3]], data, env)
    formula[[3]] <- formula[[3]][[2]]
  }
  exposure <- exposure_in(formula, data, options)
  if (!is.null(exposure)) formula <- without_calls_to("offset", formula)
  outcome <- one_column(formula[[2]], "outcome", data, env)
  regressors <- c(
    covariate_regressors(formula, data, cluster),
    option_regressors(options$covariates, "covariates", data, cluster),
    absorbed, option_regressors(options$absorb, "absorb", data, cluster)
  )
  # An outcome such as log(y) loses y's value labels, which may mark codes for missing values. So
  # the labelled columns that the outcome is computed from are sent to the core too.
  sources <- if (!is.name(formula[[2]])) intersect(all.vars(formula[[2]]), names(data))
  labelled <- Filter(function(x) !is.null(attr(x, "labels", exact = TRUE)), as.list(data)[sources])
  list(
    outcome = encode_column(outcome[[1]], names(outcome), rows),
    regressors = lapply(regressors, encode_regressor, rows),
    exposure = if (!is.null(exposure)) encode_column(exposure[[1]], names(exposure), rows),
    outcome_sources = unname(Map(encode_column, labelled, names(labelled), list(rows)))
  )
}

# Evaluate the `subset` expression, and return the chosen row numbers, or NULL for all rows.
chosen_rows <- function(expr, data, env) {
  rows <- tryCatch(
    {
      columns <- without_declared_missing(data, names(data))
      rows <- eval(expr, columns, env)
      if (is_one_sided(rows)) eval(rows[[2]], columns, environment(rows)) else rows
    },
    error = function(e) refuse("Cannot evaluate `subset`: ", conditionMessage(e))
  )
  if (is.logical(rows) && length(rows) == nrow(data)) {
    return(which(rows))
  }
  if (!is.null(rows) && !are_row_numbers(rows, nrow(data))) {
    refuse("`subset` must be TRUE or FALSE for each row, or hold row numbers.")
  }
  if (!is.null(rows)) seq_len(nrow(data))[rows]
}

# Return TRUE if `rows` holds valid row numbers that are all positive or all negative. Zero is not
# allowed: it suggests a 0/1 column, which as row numbers would repeat the first row.
are_row_numbers <- function(rows, count) {
  is.numeric(rows) && (all(rows %in% seq_len(count)) || all(-rows %in% seq_len(count)))
}

# Return the value of the argument `name` in the function whose environment is `frame`. A bare name
# that matches no object, as in `cluster = state`, is returned as the column name "state".
read_argument <- function(name, frame) {
  value <- tryCatch(get(name, frame), error = identity)
  if (!inherits(value, "error") && !is.function(value)) {
    return(value)
  }
  if (eval(call("missing", as.name(name)), frame)) refuse("`", name, "` is required.")
  typed <- eval(call("substitute", as.name(name)), frame)
  takes_column <- name %in% names(column_options())
  if (takes_column && is.name(typed)) {
    return(as.character(typed))
  }
  if (inherits(value, "error")) {
    advice <- if (takes_column) " Give a column's name, or a formula such as ~a + b."
    refuse("Cannot use `", name, "`: ", conditionMessage(value), ".", advice)
  }
  value
}

# Read the named arguments of the function whose environment is `frame` into a list of options.
arguments_in <- function(frame, names) {
  names <- setdiff(names, c("formula", "estimates", "subset", "..."))
  options <- sapply(names, read_argument, frame, simplify = FALSE)
  # An explicit `baseline = NULL` means all pre-treatment periods. Send it as "all", so that it
  # overrides the baseline that the `preset` option would choose.
  if (is.null(options$baseline) && !eval(quote(missing(baseline)), frame)) options$baseline <- "all"
  options
}

# Express the date-time `moment` in the time zone of the column `times`, if that instant occurs in
# the column. Otherwise return `moment` unchanged, so that its clock time is used as written.
in_zone_of <- function(moment, times) {
  if (!inherits(moment, "POSIXt") || !inherits(times, "POSIXt")) {
    return(moment)
  }
  held <- times[match(as.double(moment), as.double(times), 0)]
  if (length(held) == length(moment)) stats::setNames(held, names(moment)) else moment
}

has_treated_option <- function(options) length(c(options$treated, options$treatment)) > 0

# Run the core's analysis `name` on a formula and its data, and return the reply. `subset` is an
# unevaluated expression, and `env` is the user's environment.
run_design <- function(name, formula, options, subset, env) {
  data <- options$data
  if (!is.data.frame(data)) refuse("`data` must be a data frame, not a ", class(data)[1], ".")
  if (is.null(options$cluster)) refuse_column("cluster")
  # Accept a family in the forms that glm() does: poisson, or poisson().
  if (is.function(options$family)) options$family <- options$family()
  if (is.list(options$family)) {
    options$family <- c(core_family(options$family), family_text(options$family))[1]
  }
  rows <- chosen_rows(subset, data, env)
  sunab <- if (name == "event_study" && length(formula) == 3) sunab_in(formula)
  if (!is.null(sunab)) {
    options <- with_sunab(options, formula)
    formula <- without_calls_to("sunab", formula)
  }
  roles <- single_columns(options, data)
  attr(data, "is_event_study") <- name == "event_study"
  regression <- encode_regression(formula, data, options, roles, rows)
  regression$reference_times <- as.list(sunab_references(sunab, environment(formula)))
  options[c("covariates", "absorb")] <- NULL
  # Send the raw variables of the right side too. The core needs their values to tell whether an
  # event-study term is in event time, and which period is its reference.
  behind <- if (name == "event_study") intersect(all.vars(formula[[3]]), names(data))
  variables <- Filter(is_plain_column, as.list(data)[behind])
  reply <- call_on_columns(name, roles, options, rows, list(regression = regression), variables)
  c(reply, data_name = paste(regression$outcome$name, "by", names(roles$cluster)))
}

# Run the core's analysis `name` on the rows and regressors of a fitted model, and return the reply.
run_model <- function(name, fit, options, env) {
  if (is.null(options$cluster)) refuse_column("cluster")
  if (!is.data.frame(options$data) && length(options$data)) refuse("`data` must be a data frame.")
  model <- read_model(fit, options$data, env)
  rows <- as.list(model$rows)
  # The treatment may name a column of the model matrix that is not a column of the data.
  is_interaction <- !is.null(interacted_names(options$treatment, rows))
  term <- if (is.character(options$treatment) && !is_interaction) options$treatment
  term <- setdiff(term, names(rows))
  term <- intersect(term, colnames(model$x))
  rows[term] <- lapply(term, function(column) unname(model$x[, column]))
  # Pass an unknown treatment on to the core, which can match it against the model's terms.
  is_unknown <- is.character(options$treatment) && !all(options$treatment %in% names(rows))
  is_unknown <- is_unknown && !is_interaction
  roles <- single_columns(options[!(names(options) == "treatment" & is_unknown)], list2DF(rows))
  encoded <- encode_model(model, fit)
  # Send Python the raw variables that the model's terms are built from. They are needed to read
  # event times, and to restore the slope of any cluster that the model omitted as its reference.
  behind <- setdiff(all.vars(stats::formula(fit)[[3]]), colnames(model$x))
  variables <- Filter(is_plain_column, rows[intersect(behind, names(rows))])
  reply <- call_on_columns(name, roles, options, NULL, list(model = encoded), variables)
  c(reply, data_name = paste(encoded$outcome, "by", names(roles$cluster)))
}

# Return TRUE if `start` gives each cluster its own first treated period, as in c(NY = 2005, NJ =
# 2007). Return FALSE if its names are those of the time columns, as in c(year = 2010, month = 2),
# which is a single period.
starts_by_cluster <- function(options, roles) {
  # If `treated` is given, a single start may have kept a name by accident, as starts["a"] does.
  named <- !is.null(names(options$start)) &&
    (length(options$start) > 1 || !has_treated_option(options))
  named && !identical(names(options$start), names(roles$time))
}

# Encode the columns in `roles` (those named by options such as `cluster`), and run the Python
# core's analysis `name`. Each such option is sent as the labels of its columns. `more` holds
# arguments that are already encoded, and `columns` holds any further columns to send.
call_on_columns <- function(name, roles, options, rows, more, columns = list()) {
  for (role in c("start", "base")) options[[role]] <- in_zone_of(options[[role]], roles$time[[1]])
  for (role in names(roles)) {
    labels <- enc2utf8(as.character(names(roles[[role]])))
    for (index in seq_along(labels)) {
      value <- roles[[role]][[index]]
      # If a different column already has this label, add primes until the label is unique.
      while (!is.null(columns[[labels[index]]]) && !identical(columns[[labels[index]]], value)) {
        labels[index] <- paste0(labels[index], "'")
      }
      columns[[labels[index]]] <- value
    }
    options[[role]] <- if (role == "treatment") paste(labels, collapse = ":") else unique(labels)
  }
  options$data <- NULL
  encoded <- Map(encode_column, columns, names(columns), list(rows))
  named <- starts_by_cluster(options, roles)
  starts <- if (named) encode_named(options$start, "start")
  if (named) options$start <- NULL
  call_core(name, options, c(list(columns = encoded, start = starts), more))
}
