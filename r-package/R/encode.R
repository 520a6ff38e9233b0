# Convert R values to the few forms that reticulate passes to Python without changing them. Options
# travel as lists of scalars, and columns as raw bytes with a description of their type.

is_time <- function(x) inherits(x, c("Date", "POSIXt"))

is_categorical <- function(x) is.factor(x) || is.character(x)

# Return TRUE for a vector of numbers, categories or time differences, and FALSE for a matrix.
is_plain_column <- function(x) {
  is.null(dim(x)) && (is.numeric(x) || is_categorical(x) || inherits(x, "difftime"))
}

time_text <- function(x) {
  format(x, if (inherits(x, "Date")) "%Y-%m-%d" else "%Y-%m-%d %H:%M:%OS6")
}

is_zoo_period <- function(x) inherits(x, c("yearmon", "yearqtr"))

# Format zoo's months and quarters as "Jan 2010" or "2010 Q1", whether or not zoo is loaded.
zoo_text <- function(x) {
  months <- round(12 * as.double(unclass(x)))
  year <- months %/% 12
  by_month <- paste(month.abb[months %% 12 + 1], year)
  text <- if (inherits(x, "yearmon")) by_month else paste0(year, " Q", months %% 12 %/% 3 + 1)
  replace(text, !is.finite(months), NA)
}

integer64_text <- function(x) getExportedValue("bit64", "as.character.integer64")(x)

# Encode an option as a list of scalars. NA raises an error, because reticulate would silently turn
# it into TRUE, "NA" or a large negative number.
encode_option <- function(x, name) {
  if (is.list(x) && !is_time(x) && all(lengths(x) == 1)) x <- do.call(c, unname(x))
  if (is_time(x)) x <- sub(" 00:00:00.000000", "", time_text(x), fixed = TRUE)
  if (is_zoo_period(x)) x <- zoo_text(x)
  if (is.factor(x)) x <- as.character(x)
  if (inherits(x, "integer64")) x <- encode_integer64_option(x)
  if (!typeof(x) %in% c("double", "integer", "logical", "character", "NULL")) {
    refuse("`", name, "` takes a value, not a ", class(x)[1], ".")
  }
  attributes(x) <- NULL
  if (anyNA(x)) refuse("`", name, "` must not be NA.")
  if (name == "alternative") x <- sub("two.sided", "two-sided", x, fixed = TRUE)
  as.list(if (is.character(x)) enc2utf8(x) else x)
}

# Encode a named option, such as a start for each cluster, as its `values` and its `names`.
encode_named <- function(x, name) {
  if (is.list(x) && any(lengths(x) > 1)) x <- lapply(x, paste, collapse = " ")
  list(values = encode_option(x, name), names = as.list(enc2utf8(names(x))))
}

# Convert 64-bit integers to doubles if that is exact (below 2^53), and otherwise to text.
encode_integer64_option <- function(x) {
  text <- integer64_text(x)
  if (all(abs(as.double(text)) < 2^53, na.rm = TRUE)) as.double(text) else text
}

# Encode for Python a vector with one number for each cluster, and its names if it has any. NA is
# allowed, and means that the cluster's number is missing.
encode_by_cluster <- function(x, name) {
  if (is.null(x)) {
    return(NULL)
  }
  if (!is.numeric(x) || length(dim(x)) > 1) {
    refuse("`", name, "` must be a numeric vector with a value for each cluster.")
  }
  values <- as.list(unname(as_double(x)))
  if (is.null(names(x))) {
    return(values)
  }
  list(values = values, names = as.list(enc2utf8(ifelse(is.na(names(x)), "", names(x)))))
}

as_double <- function(x) {
  if (inherits(x, "integer64")) as.double(integer64_text(x)) else as.double(plain_values(x))
}

# Strip a vector's attributes, and set SPSS's declared missing codes to NA. This avoids the class's
# own methods, because the package that provides them may not be loaded.
plain_values <- function(x) {
  codes <- attr(x, "na_values")
  range <- attr(x, "na_range")
  if (!is.null(attributes(x))) attributes(x) <- NULL
  if (!is.null(codes)) x[x %in% codes] <- NA
  if (!is.null(range)) x[which(x >= range[1] & x <= range[2])] <- NA
  x
}

# Code a vector as a list of its distinct `levels`, and of `values` that index them. NA is never a
# level.
level_numbers <- function(x) {
  values <- plain_values(x)
  levels <- if (is.factor(x)) levels(x) else unique(values)
  kept <- unique(levels[!is.na(levels)])
  if (!is.factor(x)) {
    values <- match(values, kept)
  } else if (length(kept) < length(levels)) {
    values <- match(levels, kept)[values]
  }
  list(values = values, levels = kept)
}

# Code dates or date-times as level_numbers() does, with the levels formatted as text.
time_level_numbers <- function(x, name) {
  if (inherits(x, "POSIXlt")) x <- as.POSIXct(x)
  column <- level_numbers(x)
  infinite <- is.infinite(column$levels)
  moments <- if (inherits(x, "Date")) .Date else function(at) .POSIXct(at, attr(x, "tzone"))
  column$levels <- replace(time_text(moments(replace(column$levels, infinite, 0))), infinite, "Inf")
  if (inherits(x, "POSIXct") && anyDuplicated(column$levels[!infinite])) {
    refuse("Column '", name, "' has distinct times that read the same. Convert it to UTC.")
  }
  column
}

# Return a column's numeric `values`, its `kind`, and its `levels` if it holds categories or times.
column_parts <- function(x, name) {
  if (is_time(x)) {
    return(c(time_level_numbers(x, name), kind = "time"))
  }
  if (is_categorical(x)) {
    return(c(level_numbers(x), kind = "factor"))
  }
  if (!typeof(x) %in% c("double", "integer", "logical")) {
    refuse("Column '", name, "' is of type ", typeof(x), ". Convert it to numbers or text.")
  }
  kind <- if (inherits(x, "integer64")) "integer64" else if (is.double(x)) "double" else "integer"
  list(values = plain_values(x), kind = kind)
}

# Encode the chosen `rows` of a column (all of them if NULL) for the core. The value labels and
# display format from a Stata, SPSS or SAS file go with it.
encode_column <- function(x, name, rows) {
  parts <- column_parts(x, name)
  values <- if (is.null(rows)) parts$values else parts$values[rows]
  labels <- attr(x, "labels", exact = TRUE)
  labels <- if (is.atomic(labels) && !is.null(names(labels))) labels[!is.na(labels)]
  if (is_zoo_period(x)) {
    periods <- unique(parts$values[is.finite(parts$values) & parts$values != 0])
    labels <- stats::setNames(periods, zoo_text(structure(periods, class = class(x))))
  }
  list(
    name = enc2utf8(name),
    kind = parts$kind,
    bytes = writeBin(values, raw(), endian = "little"),
    levels = as.list(enc2utf8(as.character(parts$levels))),
    ordered = is.ordered(x),
    # factor() sorts its levels by default, so only an unsorted order shows the user's intent.
    stated = is.ordered(x) || (is.factor(x) && is.unsorted(parts$levels)),
    label_values = as.list(unname(labels)),
    label_texts = as.list(enc2utf8(as.character(names(labels)))),
    display_format = c(unlist(attributes(x)[paste0("format.", c("stata", "spss", "sas"))]), "")[[1]]
  )
}

# Encode one regressor for Python: its column, and the factor (if any) that its slope varies by.
encode_regressor <- function(regressor, rows) {
  one <- function(column) if (!is.null(column)) encode_column(column[[1]], names(column), rows)
  list(
    term = enc2utf8(regressor$term), column = one(regressor$column),
    absorbed = regressor$absorbed, by = one(regressor$by)
  )
}
