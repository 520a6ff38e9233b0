# Call the Python core, and raise its errors and warnings as R conditions.
#
# The R package computes no statistics itself. To follow a call, start in ttest.R. design.R gathers
# the columns (from a formula by formula.R, or from a fitted model by models.R), encode.R converts
# them for Python, and call_core() below sends them.

# Raise an error of class `stcluster_error`, with the arguments pasted together as its message.
refuse <- function(...) {
  stop(errorCondition(paste0(...), class = "stcluster_error"))
}

# Raise a warning of class `stcluster_warning`.
caution <- function(text) warning(warningCondition(text, class = "stcluster_warning"))

# Raise an error if anything was passed in `...`, so that a misspelt option is never ignored.
refuse_dots <- function(...) {
  if (...length() > 0) {
    given <- ...names()
    # An argument of st_ttest()'s formula method is listed in the help, so do not call it unknown.
    for (name in intersect(given, names(formals(st_ttest.formula)))) {
      refuse(
        "`", name, "` goes with a formula and data in st_ttest(), and cannot be used here. ",
        "Leave it out."
      )
    }
    unknown <- if (is.null(given)) "" else given
    unknown <- ifelse(is.na(unknown) | unknown == "", "one with no name", paste0("`", unknown, "`"))
    refuse("Unknown argument: ", toString(unknown), ". See ?st_ttest.")
  }
}

# Call the core's function `name`, and return its value. `options` holds the user's R values, which
# are encoded here. A NULL option is left out, so that the core uses its default. `encoded` holds
# arguments that are already encoded.
call_core <- function(name, options = list(), encoded = list()) {
  options <- Filter(Negate(is.null), options)
  arguments <- c(Map(encode_option, options, names(options)), Filter(Negate(is.null), encoded))
  reply <- bridge()$call(name, arguments)
  if (!is.null(reply$error)) refuse(reply$error)
  for (text in reply$warnings) caution(text)
  reply$value
}

nan_as_na <- function(x) {
  if (is.double(x)) x[is.nan(x)] <- NA
  x
}

empty_as_numeric <- function(x) if (length(x) == 0) numeric() else x

# Turn a list of columns from the core into a data frame. `counts` names the integer columns.
as_table <- function(columns, counts = character()) {
  columns[counts] <- lapply(columns[counts], as.integer)
  list2DF(lapply(columns, nan_as_na))
}

# Build a result whose elements are `fields`. What printing, plotting and further analyses need is
# stored in attributes, so that it does not clutter the list that users see.
new_result <- function(fields, reply, class) {
  structure(
    fields,
    text = reply$text, chart = reply$chart, trends = reply$trends, gaps = reply$gaps,
    state = reply$state, effects = as.character(reply$effects), rho_is_auto = reply$rho_is_auto,
    class = class
  )
}

# Return the saved record of the st_ttest() result `x`. The Python core runs further analyses from
# this record.
state_of <- function(x) {
  if (!inherits(x, "st_ttest")) refuse("`x` must be a result of st_ttest().")
  attr(x, "state")
}
