# Recover the rows, weights and regressors that a fitted model used.
#
# Each read_*() function handles one class of model. It returns a list with `rows` (the data,
# restricted to the rows that the model used), the outcome `y`, the model matrix `x`, the `weights`
# and the absorbed fixed `effects`.
#
# Some fits do not store their outcome or model matrix. Those are then rebuilt from the data, which
# may have changed since the fit. So the list also has what the fit did store: its outcome `own_y`,
# its `fitted` values or its `deviance`. The Python core checks the rebuilt model against these.

is_model <- function(x) is.object(x) && is.list(x) && !is.data.frame(x)

refuse_model <- function(what) {
  refuse(
    "st_ttest() takes a least-squares fit, as from lm(), plm(), lm_robust() or feols(), or a ",
    "Poisson fit with the log link, as from glm() or fepois(), but this is ", what,
    ". Fit it in each cluster yourself, and give st_ttest() those ready-made estimates. ",
    "vignette(\"stcluster\") has a recipe."
  )
}

refuse_several_fits <- function() {
  refuse("This holds several fits. Pick one, as with fit[[1]], or fit one outcome at a time.")
}

refuse_other_data <- function(finding = "the rows differ") {
  refuse(
    "These are not the data that the model was fitted on: ", finding, ". Give those, unchanged ",
    "and in the same order, as `data`, or fit the model again."
  )
}

# Raise an error if the user gave an option that the fitted model already determines.
refuse_model_options <- function(given) {
  of_a_model <- c("subset", "weights", "covariates", "absorb", "family", "exposure")
  for (name in intersect(given, of_a_model)) {
    refuse(
      "With a fitted model, `", name, "` is the model's. Fit the model again with that change and ",
      "test the new fit, or give a formula and `data` in place of the model."
    )
  }
}

refuse_lost_data <- function() refuse("The model's data cannot be found. Give them as `data`.")

# Find the model's data frame, or return NULL. Use `data` if it was given, then any data stored in
# the fit. Failing that, evaluate the `data` argument of the model's call in the fit's environment,
# the formula's and the user's, in that order.
data_of <- function(fit, data, env) {
  if (is.null(data) && is.data.frame(fit[["data"]])) data <- fit[["data"]]
  for (scope in c(fit$call_env, environment(stats::formula(fit)), env)) {
    if (is.null(data)) data <- tryCatch(eval(fit$call$data, scope), error = function(e) NULL)
    if (!is.data.frame(data)) data <- NULL
  }
  data
}

# Raise an error unless the rows `indices` of `data` reproduce the model frame. Variables that use
# objects outside `data`, or that depend on the order of the rows, are not checked.
require_same_frame <- function(frame, data, indices, env) {
  if (anyNA(indices)) refuse_other_data()
  variables <- as.list(attr(attr(frame, "terms"), "variables"))[-1]
  for (index in seq_along(variables)) {
    expr <- variables[[index]]
    if (!all(all.vars(expr) %in% names(data)) || any(along_rows %in% all.names(expr))) next
    again <- tryCatch(suppressWarnings(eval(expr, data, env)), error = function(e) NULL)
    if (NROW(again) != nrow(data)) next
    again <- if (is.matrix(again)) again[indices, ] else again[indices]
    values <- if (is_categorical(frame[[index]])) as.character else as_double
    if (!isTRUE(all.equal(values(again), values(frame[[index]])))) {
      refuse_other_data(paste0("'", label_of(expr), "' differs"))
    }
  }
}

# Select rows of `data` column by column. Unlike `[`, this keeps value labels and date formats even
# if the packages that define them are not loaded. Matrix and list columns become NA.
data_rows <- function(data, indices) {
  keep <- function(x) {
    if (!is.atomic(x) || !is.null(dim(x))) {
      return(if (inherits(x, "POSIXlt")) x[indices] else rep(NA, length(indices)))
    }
    kept <- attributes(x)
    `attributes<-`(unclass(x)[indices], kept[setdiff(names(kept), c("names", "index"))])
  }
  list2DF(lapply(unclass(data), keep))
}

# Return the core's name for a family, "linear" or "poisson", or NULL for any other family or link.
# `family` is a family object, a name (from femlm() and fepois()), or NULL (from least squares).
core_family <- function(family) {
  switch(if (is.list(family)) paste(family$family, family$link) else c(family, "gaussian")[1],
    gaussian = ,
    `gaussian identity` = "linear",
    poisson = ,
    `poisson log` = ,
    `quasipoisson log` = "poisson"
  )
}

family_text <- function(family) {
  if (is.list(family)) paste(family$family, "with the", family$link, "link") else family
}

is_poisson_fit <- function(fit) {
  family <- core_family(fit[["family"]])
  if (is.null(family)) refuse_model(paste("a fit of the family", family_text(fit[["family"]])))
  family == "poisson"
}

# Account for a model's offset. It is subtracted from the fitted values and, in a linear model, from
# the outcome too. In a Poisson model it is kept, as the log of the exposure.
with_offset <- function(model, offset) {
  if (is.null(offset)) {
    return(model)
  }
  for (name in intersect(names(model), c("fitted", if (!model$is_poisson) c("y", "own_y")))) {
    model[[name]] <- model[[name]] - offset
  }
  if (model$is_poisson) model$offset <- offset
  model
}

read_lm <- function(fit, data) {
  if (inherits(fit, "mlm")) refuse_several_fits()
  if (!class(fit)[1] %in% c("lm", "aov", "glm")) refuse_model(paste("a", class(fit)[1], "fit"))
  is_poisson <- is_poisson_fit(fit)
  frame <- stats::model.frame(fit)
  rows <- frame
  if (!is.null(data)) {
    indices <- match(rownames(frame), rownames(data))
    require_same_frame(frame, data, indices, environment(stats::terms(fit)))
    rows <- data_rows(data, indices)
  }
  model <- list(
    rows = rows, y = as_double(frame[[1]]), is_poisson = is_poisson,
    x = stats::model.matrix(fit), weights = stats::model.weights(frame)
  )
  # A fit made with model = FALSE stores no model frame, so the frame was rebuilt from the data.
  # Keep the fit's own fitted values and outcome, to check that the data have not changed.
  if (is.null(fit$model)) {
    model$fitted <- if (is_poisson) fit$linear.predictors else fit$fitted.values
    model$own_y <- fit$fitted.values + fit$residuals * if (is_poisson) fit$fitted.values else 1
  }
  with_offset(model, stats::model.offset(frame))
}

read_plm <- function(fit, data) {
  if (length(stats::formula(fit))[2] > 1) refuse_model("an IV fit")
  if (!fit$args$model %in% c("within", "pooling")) {
    refuse_model(paste0("a \"", fit$args$model, "\" fit"))
  }
  frame <- stats::model.frame(fit)
  index <- as.list(attr(frame, "index"))[1:2]
  key <- function(columns) do.call(paste, c(unname(lapply(columns, as.character)), sep = "\r"))
  # plm sorts the rows but not their names, so match rows to the data by unit and period.
  known <- if (inherits(data, "pdata.frame")) as.list(attr(data, "index")) else as.list(data)
  rows <- list2DF(index)
  if (all(names(index) %in% names(known))) {
    indices <- match(key(index), key(known[names(index)]))
    if (anyDuplicated(key(known[names(index)]))) refuse_other_data()
    require_same_frame(frame, data, indices, environment(stats::formula(fit)))
    rows <- data_rows(data, indices)
    # With drop.index = TRUE, the unit and period columns exist only in the index.
    rows[setdiff(names(index), names(rows))] <- index[setdiff(names(index), names(rows))]
  }
  wanted <- list(individual = 1, time = 2, twoways = 1:2)[[fit$args$effect]]
  absorbed <- if (fit$args$model == "within") names(index)[wanted]
  list(
    rows = rows, y = frame[[1]], x = stats::model.matrix(fit, model = "pooling"),
    weights = stats::model.weights(frame),
    effects = option_regressors(absorbed, "absorb", list2DF(index), NULL)
  )
}

read_lm_robust <- function(fit, data) {
  if (!is.null(fit$scaled_center)) refuse_model("an lm_lin() fit")
  if (is.null(data)) refuse_lost_data()
  indices <- match(names(fit$fitted.values), rownames(data))
  if (length(indices) != fit$nobs || anyNA(indices)) refuse_other_data()
  frame <- stats::model.frame(fit$terms, data, na.action = stats::na.pass)
  x <- stats::model.matrix(fit$terms, frame)
  rows <- data_rows(data, indices)
  y <- as_double(frame[[1]])[indices]
  effects <- fit$call$fixed_effects
  if (is_call_to(effects, "~") || !all(all.vars(effects) %in% names(data))) {
    effects <- eval(effects, environment(fit$terms))[[2]]
  }
  list(
    rows = rows, y = y, x = structure(x[indices, , drop = FALSE], assign = attr(x, "assign")),
    weights = fit$weights, fitted = fit$fitted.values, deviance = fit$res_var * fit$df.residual,
    effects = if (!is.null(effects)) absorbed_regressors(effects, rows, environment(fit$terms))
  )
}

# Return the rows of `data` that the fit's `subset` chose. The subset must be taken before terms
# such as scale(y) are evaluated, because fixest does so.
fixest_subset <- function(fit, data, rows) {
  if (is.null(data)) refuse_lost_data()
  if (nrow(data) == fit$nobs_origin) {
    return(if (is.null(rows)) data else as.data.frame(data)[rows, , drop = FALSE])
  }
  # The data stored in a fit may already be restricted to the subset.
  if (is.null(rows) || !identical(data, fit[["data"]])) refuse_other_data()
  data
}

# Find the rows that a fixest fit used. Return the `data` after any subset, the `indices` of the
# used rows within that data, and the `offset` for those rows (NULL if there is none).
fixest_rows <- function(fit, data) {
  steps <- fit$obs_selection
  has_subset <- !is.null(fit$call$subset) && length(steps) > 0
  data <- fixest_subset(fit, data, if (has_subset) steps[[1]])
  indices <- seq_len(nrow(data))
  offset <- fit$offset
  for (step in if (has_subset) steps[-1] else steps) {
    # When one fixest call fits several models, each stores the offset for the rows that they all
    # share. So any rows that this model drops afterwards must be dropped from the offset too.
    if (length(offset) == length(indices)) offset <- offset[step]
    indices <- indices[step]
  }
  list(data = data, indices = indices, offset = if (any(offset != 0)) offset)
}

# Account for a fixest fit's offset. When one call fits several linear models, their fitted values
# may already exclude the offset. Then the offset is subtracted from the outcome only.
with_fixest_offset <- function(model, offset) {
  if (is.null(offset)) {
    return(model)
  }
  if (!model$is_poisson && isTRUE(all.equal(c(model$y), model$own_y + offset))) {
    model$y <- model$y - offset
    return(model)
  }
  with_offset(model, offset)
}

read_fixest <- function(fit, data) {
  formula <- stats::formula(fit)
  if (!fit$method %in% c("feols", "fepois", "feglm", "femlm")) {
    refuse_model(paste0("a ", fit$method, "() fit"))
  }
  is_poisson <- is_poisson_fit(fit)
  if (sum(all.names(formula) == "~") > 1) refuse_model("an IV fit")
  if (isTRUE(fit$lean)) {
    refuse("With lean = TRUE, a fit does not record which rows it used. Fit it again without.")
  }
  if (length(fit$coefficients) == 0) {
    refuse("The model has no coefficient. Fit it with the 0/1 treatment among its regressors.")
  }
  chosen <- fixest_rows(fit, data)
  # model.matrix() evaluates terms such as scale(x) on `fit$data`. It also mistakes sunab()'s .F and
  # .L for columns, so give it placeholders for them.
  fit$data <- as.data.frame(chosen$data)
  fit$data[intersect(c(".F", ".L"), all.vars(formula))] <- 0
  part <- function(type) {
    all <- stats::model.matrix(fit, data = fit$data, type = type, na.rm = FALSE, collin.rm = FALSE)
    as.matrix(all)[chosen$indices, , drop = FALSE]
  }
  in_data <- Reduce(`[`, fit$obs_selection, seq_len(fit$nobs_origin))
  rows <- data_rows(data, if (nrow(data) == fit$nobs_origin) in_data else chosen$indices)
  effects <- formula_parts(formula)$effects
  model <- list(
    rows = rows, y = part("lhs"), x = part("rhs"), weights = stats::weights(fit)[in_data],
    own_y = fit$fitted.values + fit$residuals, is_poisson = is_poisson,
    fitted = if (is_poisson) log(fit$fitted.values) else fit$fitted.values,
    # For a sunab() fit, coef() would return averages over cohorts instead of the raw coefficients.
    coefficients = fit$coefficients,
    effects = if (!is.null(effects)) absorbed_regressors(effects, rows, fit$call_env)
  )
  with_fixest_offset(model, chosen$offset)
}

model_readers <- list(
  lm = read_lm, plm = read_plm, lm_robust = read_lm_robust, fixest = read_fixest
)

# Read a fitted model with the reader for its class. Any unexpected failure becomes an error that
# tells the user what to do.
read_model <- function(fit, data, env) {
  tryCatch(
    model_readers[[intersect(class(fit), names(model_readers))[1]]](fit, data_of(fit, data, env)),
    error = function(e) {
      if (inherits(e, "stcluster_error")) stop(e)
      refuse(
        "Cannot rebuild the model's regressors from its data (", trimws(conditionMessage(e)),
        "). Give the data that it was fitted on as `data`, or fit it again."
      )
    }
  )
}

# Return a label for a Poisson model's exposure, such as "pop" for offset(log(pop)).
exposure_name <- function(fit) {
  offsets <- c(offsets_in(formula_parts(stats::formula(fit))$main), fit$call$offset)
  if (length(offsets) != 1 || !is.language(offsets[[1]])) {
    return("the model's")
  }
  offset <- offsets[[1]]
  enc2utf8(label_of(at_risk_in(if (is_call_to(offset, "~")) offset[[2]] else offset)))
}

# Encode for the core the list that a read_*() function returned.
encode_model <- function(model, fit) {
  numbers <- function(x) if (!is.null(x)) encode_column(as_double(x), "", NULL)
  names <- colnames(model$x)
  coefficients <- if (is.null(model$coefficients)) stats::coef(fit) else model$coefficients
  coefficients <- unname(coefficients[names])
  # Label each column with its term, so that the core can tell which dummies form one factor.
  assign <- attr(model$x, "assign")
  labels <- if (!is.null(assign)) attr(stats::terms(fit), "term.labels")
  terms <- if (is.null(assign)) character(length(names)) else enc2utf8(c("", labels)[assign + 1])
  list(
    outcome = label_of(stats::formula(fit)[[2]]), y = numbers(model$y),
    formula = enc2utf8(deparse1(stats::formula(fit))),
    names = as.list(enc2utf8(names)),
    regressors = lapply(seq_along(names), function(index) numbers(model$x[, index])),
    coefficients = as.list(replace(coefficients, is.na(coefficients), NaN)),
    terms = as.list(terms),
    effects = lapply(model$effects, encode_regressor, NULL),
    weights = numbers(model$weights),
    weights_name = sub("^~", "", enc2utf8(substr(label_of(fit$call$weights), 1, 60))),
    own_y = numbers(model$own_y), fitted = numbers(model$fitted), deviance = model$deviance,
    is_rebuilt = !is.null(model$fitted), is_poisson = isTRUE(model$is_poisson),
    offset = numbers(model$offset),
    exposure_name = if (isTRUE(model$is_poisson)) exposure_name(fit)
  )
}
