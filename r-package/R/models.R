# A fitted model's own rows, weights and regressors. Each reader gives `rows` (the data in the
# model's rows), `y`, `x`, `weights` and `effects`. Where those are made again from the data, the
# core checks them against the fit's `own_y`, `fitted` values or `deviance`.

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

data_of <- function(fit, data, env) {
  if (is.null(data) && is.data.frame(fit[["data"]])) data <- fit[["data"]]
  for (place in c(fit$call_env, environment(stats::formula(fit)), env)) {
    if (is.null(data)) data <- tryCatch(eval(fit$call$data, place), error = function(e) NULL)
    if (!is.data.frame(data)) data <- NULL
  }
  data
}

# Each of the model frame's variables that comes from the data alone must be the same again.
require_same_frame <- function(frame, data, places, env) {
  if (anyNA(places)) refuse_other_data()
  variables <- as.list(attr(attr(frame, "terms"), "variables"))[-1]
  for (place in seq_along(variables)) {
    expr <- variables[[place]]
    if (!all(all.vars(expr) %in% names(data)) || any(along_rows %in% all.names(expr))) next
    again <- tryCatch(suppressWarnings(eval(expr, data, env)), error = function(e) NULL)
    if (NROW(again) != nrow(data)) next
    again <- if (is.matrix(again)) again[places, ] else again[places]
    values <- if (is_categorical(frame[[place]])) as.character else as_double
    if (!isTRUE(all.equal(values(again), values(frame[[place]])))) {
      refuse_other_data(paste0("'", label_of(expr), "' differs"))
    }
  }
}

# Column by column, which keeps value labels and date formats whatever packages are loaded.
data_rows <- function(data, places) {
  keep <- function(x) {
    if (!is.atomic(x) || !is.null(dim(x))) {
      return(if (inherits(x, "POSIXlt")) x[places] else rep(NA, length(places)))
    }
    kept <- attributes(x)
    `attributes<-`(unclass(x)[places], kept[setdiff(names(kept), c("names", "index"))])
  }
  list2DF(lapply(unclass(data), keep))
}

# The core's name for a family, "linear" or "poisson"; NULL for any other family or link.
# femlm() and fepois() keep only the family's name, and least squares keeps none.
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

# A linear model's offset comes off its outcome, and a Poisson model's is the log of its exposure.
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
    places <- match(rownames(frame), rownames(data))
    require_same_frame(frame, data, places, environment(stats::terms(fit)))
    rows <- data_rows(data, places)
  }
  model <- list(
    rows = rows, y = as_double(frame[[1]]), is_poisson = is_poisson,
    x = stats::model.matrix(fit), weights = stats::model.weights(frame)
  )
  # With model = FALSE, that frame was made again from the data.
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
  # plm sorts the rows, and its row names do not follow them.
  known <- if (inherits(data, "pdata.frame")) as.list(attr(data, "index")) else as.list(data)
  rows <- list2DF(index)
  if (all(names(index) %in% names(known))) {
    places <- match(key(index), key(known[names(index)]))
    if (anyDuplicated(key(known[names(index)]))) refuse_other_data()
    require_same_frame(frame, data, places, environment(stats::formula(fit)))
    rows <- data_rows(data, places)
    # With drop.index = TRUE, only the index has these.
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
  places <- match(names(fit$fitted.values), rownames(data))
  if (length(places) != fit$nobs || anyNA(places)) refuse_other_data()
  frame <- stats::model.frame(fit$terms, data, na.action = stats::na.pass)
  x <- stats::model.matrix(fit$terms, frame)
  rows <- data_rows(data, places)
  y <- as_double(frame[[1]])[places]
  effects <- fit$call$fixed_effects
  if (is_call_to(effects, "~") || !all(all.vars(effects) %in% names(data))) {
    effects <- eval(effects, environment(fit$terms))[[2]]
  }
  list(
    rows = rows, y = y, x = structure(x[places, , drop = FALSE], assign = attr(x, "assign")),
    weights = fit$weights, fitted = fit$fitted.values, deviance = fit$res_var * fit$df.residual,
    effects = if (!is.null(effects)) absorbed_regressors(effects, rows, environment(fit$terms))
  )
}

# fixest takes any `subset` first, and only then works out terms such as scale(y).
fixest_subset <- function(fit, data, rows) {
  if (is.null(data)) refuse_lost_data()
  if (nrow(data) == fit$nobs_origin) {
    return(if (is.null(rows)) data else as.data.frame(data)[rows, , drop = FALSE])
  }
  # The data that a fit saves may be the subset already.
  if (is.null(rows) || !identical(data, fit[["data"]])) refuse_other_data()
  data
}

# The `data` of any subset, the `places` in it of the fit's rows, and the `offset` in those.
fixest_rows <- function(fit, data) {
  steps <- fit$obs_selection
  has_subset <- !is.null(fit$call$subset) && length(steps) > 0
  data <- fixest_subset(fit, data, if (has_subset) steps[[1]])
  places <- seq_len(nrow(data))
  offset <- fit$offset
  for (step in if (has_subset) steps[-1] else steps) {
    # One of several fits keeps the offset in the rows that they all had.
    if (length(offset) == length(places)) offset <- offset[step]
    places <- places[step]
  }
  list(data = data, places = places, offset = if (any(offset != 0)) offset)
}

# One of several fits may also leave the offset out of its fitted values.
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
  # model.matrix() scales terms by the fit's saved data, and takes sunab()'s .F and .L for columns.
  fit$data <- as.data.frame(chosen$data)
  fit$data[intersect(c(".F", ".L"), all.vars(formula))] <- 0
  part <- function(type) {
    all <- stats::model.matrix(fit, data = fit$data, type = type, na.rm = FALSE, collin.rm = FALSE)
    as.matrix(all)[chosen$places, , drop = FALSE]
  }
  in_data <- Reduce(`[`, fit$obs_selection, seq_len(fit$nobs_origin))
  rows <- data_rows(data, if (nrow(data) == fit$nobs_origin) in_data else chosen$places)
  effects <- formula_parts(formula)$effects
  model <- list(
    rows = rows, y = part("lhs"), x = part("rhs"), weights = stats::weights(fit)[in_data],
    own_y = fit$fitted.values + fit$residuals, is_poisson = is_poisson,
    fitted = if (is_poisson) log(fit$fitted.values) else fit$fitted.values,
    # coef() would give sunab()'s averages.
    coefficients = fit$coefficients,
    effects = if (!is.null(effects)) absorbed_regressors(effects, rows, fit$call_env)
  )
  with_fixest_offset(model, chosen$offset)
}

model_readers <- list(
  lm = read_lm, plm = read_plm, lm_robust = read_lm_robust, fixest = read_fixest
)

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

exposure_name <- function(fit) {
  offsets <- c(offsets_in(formula_parts(stats::formula(fit))$main), fit$call$offset)
  if (length(offsets) != 1 || !is.language(offsets[[1]])) {
    return("the model's")
  }
  offset <- offsets[[1]]
  enc2utf8(label_of(at_risk_in(if (is_call_to(offset, "~")) offset[[2]] else offset)))
}

encode_model <- function(model, fit) {
  numbers <- function(x) if (!is.null(x)) encode_column(as_double(x), "", NULL)
  names <- colnames(model$x)
  coefficients <- if (is.null(model$coefficients)) stats::coef(fit) else model$coefficients
  coefficients <- unname(coefficients[names])
  # One term's columns share a name, so that the core can see the factor behind its dummies.
  assign <- attr(model$x, "assign")
  labels <- if (!is.null(assign)) attr(stats::terms(fit), "term.labels")
  terms <- if (is.null(assign)) character(length(names)) else enc2utf8(c("", labels)[assign + 1])
  list(
    outcome = label_of(stats::formula(fit)[[2]]), y = numbers(model$y),
    formula = enc2utf8(deparse1(stats::formula(fit))),
    names = as.list(enc2utf8(names)),
    regressors = lapply(seq_along(names), function(place) numbers(model$x[, place])),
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
