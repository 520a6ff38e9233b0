# A fitted model's own rows, weights and regressors. Each reader gives `rows` (the data in the
# model's rows), `y`, `x`, `weights` and `effects`. The core checks that these give back the
# model's coefficients.

is_model <- function(x) is.object(x) && is.list(x) && !is.data.frame(x)

refuse_model <- function(what) {
  refuse(
    "st_ttest() takes a linear model from lm(), plm(), lm_robust() or feols(), but this is ", what,
    ". Fit it in each cluster yourself, and give st_ttest() those ready-made estimates. ",
    "vignette(\"stcluster\") has a recipe."
  )
}

refuse_several_fits <- function() {
  refuse("This holds several fits. Pick one, as with fit[[1]], or fit one outcome at a time.")
}

refuse_other_data <- function() {
  refuse(
    "These are not the data that the model was fitted on. Give those, unchanged and in the same ",
    "order, as `data`, or fit the model again."
  )
}

data_of <- function(fit, data, env) {
  for (place in c(fit$call_env, environment(stats::formula(fit)), env)) {
    if (is.null(data)) data <- tryCatch(eval(fit$call$data, place), error = function(e) NULL)
    if (!is.data.frame(data)) data <- NULL
  }
  data
}

# The columns that the model frame and the data share must agree, or the data have changed.
rows_in_model_frame <- function(frame, data, places) {
  if (is.null(data)) {
    return(frame)
  }
  if (anyNA(places)) refuse_other_data()
  rows <- data_rows(data, places)
  terms <- attr(frame, "terms")
  again <- tryCatch(eval(terms[[2]], data, environment(terms))[places], error = function(e) NULL)
  same <- isTRUE(all.equal(as_double(again), as_double(frame[[1]]), check.attributes = FALSE))
  if (!is.null(again) && !same) refuse_other_data()
  rows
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

read_lm <- function(fit, data) {
  if (inherits(fit, "mlm")) refuse_several_fits()
  if (!class(fit)[1] %in% c("lm", "aov")) refuse_model(paste0("a ", class(fit)[1], " fit"))
  frame <- stats::model.frame(fit)
  offset <- stats::model.offset(frame)
  list(
    rows = rows_in_model_frame(frame, data, match(rownames(frame), rownames(data))),
    y = as_double(frame[[1]]) - if (is.null(offset)) 0 else offset,
    x = stats::model.matrix(fit), weights = stats::model.weights(frame)
  )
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
    if (anyNA(places) || anyDuplicated(key(known[names(index)]))) refuse_other_data()
    rows <- data_rows(data, places)
    own <- intersect(names(Filter(is.numeric, as.list(frame))), names(rows))
    values <- function(table) lapply(as.list(table)[own], as_double)
    if (!isTRUE(all.equal(values(rows), values(frame)))) refuse_other_data()
    # With drop.index = TRUE, only the index has these.
    rows[setdiff(names(index), names(rows))] <- index[setdiff(names(index), names(rows))]
  }
  wanted <- list(individual = 1, time = 2, twoways = 1:2)[[fit$args$effect]]
  absorbed <- if (fit$args$model == "within") names(index)[wanted]
  weights <- stats::model.weights(frame)
  list(
    rows = rows, y = frame[[1]], x = stats::model.matrix(fit, model = "pooling"),
    weights = weights, effects = option_regressors(absorbed, "absorb", list2DF(index), NULL),
    # plm demeans before it weights, so no least-squares fit has its coefficients.
    is_least_squares = is.null(weights) || is.null(absorbed)
  )
}

read_lm_robust <- function(fit, data) {
  if (!is.null(fit$scaled_center)) refuse_model("an lm_lin() fit")
  if (is.null(data)) refuse_other_data()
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
    weights = fit$weights,
    effects = if (!is.null(effects)) absorbed_regressors(effects, rows, environment(fit$terms))
  )
}

# With na.rm = FALSE, fixest's generics give a value for every row of the data.
read_fixest <- function(fit, data) {
  formula <- stats::formula(fit)
  if (!identical(fit$method, "feols")) refuse_model(paste0("a ", fit$method, "() fit"))
  if (sum(all.names(formula) == "~") > 1) refuse_model("an IV fit")
  if (isTRUE(fit$lean)) {
    refuse("With lean = TRUE, a fit does not record which rows it used. Fit it again without.")
  }
  if (length(fit$coefficients) == 0) {
    refuse("The model has no coefficient. Fit it with the 0/1 treatment among its regressors.")
  }
  residuals <- stats::residuals(fit, na.rm = FALSE)
  if (is.null(data) || length(residuals) != nrow(data)) refuse_other_data()
  places <- which(!is.na(residuals))
  part <- function(type) {
    stats::model.matrix(fit, data = data, type = type, na.rm = FALSE, collin.rm = FALSE)
  }
  rows <- data_rows(data, places)
  effects <- if (is_call_to(formula[[3]], "|")) formula[[3]][[3]]
  list(
    rows = rows, y = unlist(part("lhs"))[places] - if (is.null(fit$offset)) 0 else fit$offset,
    x = part("rhs")[places, , drop = FALSE], weights = stats::weights(fit)[places],
    # coef() would give sunab()'s averages.
    coefficients = fit$coefficients,
    effects = if (!is.null(effects)) absorbed_regressors(effects, rows, fit$call_env)
  )
}

read_model <- function(fit, data, env) {
  readers <- list(lm = read_lm, plm = read_plm, lm_robust = read_lm_robust, fixest = read_fixest)
  tryCatch(
    readers[[intersect(class(fit), names(readers))[1]]](fit, data_of(fit, data, env)),
    error = function(e) {
      if (inherits(e, "stcluster_error")) stop(e)
      refuse(
        "Cannot rebuild the model's regressors from its data (", trimws(conditionMessage(e)),
        "). Give the data that it was fitted on as `data`, or fit it again."
      )
    }
  )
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
    names = as.list(enc2utf8(names)),
    regressors = lapply(seq_along(names), function(place) numbers(model$x[, place])),
    coefficients = as.list(replace(coefficients, is.na(coefficients), NaN)),
    terms = as.list(terms),
    effects = lapply(model$effects, encode_regressor, NULL),
    weights = numbers(model$weights),
    weights_name = sub("^~", "", enc2utf8(substr(label_of(fit$call$weights), 1, 60))),
    is_least_squares = !isFALSE(model$is_least_squares)
  )
}
