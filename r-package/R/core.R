# Calling the core, and raising what it reports as R conditions.

refuse <- function(...) {
  stop(errorCondition(paste0(...), class = "stcluster_error"))
}

caution <- function(text) warning(warningCondition(text, class = "stcluster_warning"))

refuse_dots <- function(...) {
  if (...length() > 0) {
    given <- ...names()
    # The help page lists the formula's arguments, so it is no answer for one of those.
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

# `options` are the user's; a NULL takes the core's default. `encoded` is sent as it is.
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

as_table <- function(columns, counts = character()) {
  columns[counts] <- lapply(columns[counts], as.integer)
  list2DF(lapply(columns, nan_as_na))
}

# What printing, plotting and further analyses need, kept out of the result's own elements.
new_result <- function(fields, reply, class) {
  structure(
    fields,
    text = reply$text, chart = reply$chart, trends = reply$trends, gaps = reply$gaps,
    state = reply$state, effects = as.character(reply$effects), rho_is_auto = reply$rho_is_auto,
    class = class
  )
}

state_of <- function(x) {
  if (!inherits(x, "st_ttest")) refuse("`x` must be a result of st_ttest().")
  attr(x, "state")
}
