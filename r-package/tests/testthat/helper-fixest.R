# fixest's feols() where it is installed, and otherwise a mock that was checked against 0.14.2.

has_fixest <- function() nzchar(system.file(package = "fixest"))

feols <- function(fml, data, ...) {
  call <- match.call()
  call[[1]] <- if (has_fixest()) getExportedValue("fixest", "feols") else mock_feols
  suppressMessages(eval(call, parent.frame()))
}

# As in fixest, the fit keeps its fitted values, residuals and weights, but not its regressors:
# model.matrix() makes those again from whatever the data have become. A subset is taken first.
mock_feols <- function(fml, data, weights = NULL, subset = NULL, lean = FALSE, ...) {
  linear <- fml
  linear[[3]] <- fml[[3]][[2]]
  effects <- paste0("factor(", all.vars(fml[[3]][[3]]), ")", collapse = " + ")
  rows <- if (is.null(subset)) seq_len(nrow(data)) else which(eval(subset[[2]], data))
  dummies <- stats::update(linear, paste(". ~ . +", effects))
  w <- if (!is.null(weights)) eval(weights[[2]], data)
  fit <- do.call(stats::lm, list(dummies, data[rows, ], weights = w[rows]))
  used <- setdiff(rows, rows[fit$na.action])
  in_rows <- function(values) replace(rep(NA, nrow(data)), used, values)
  regressors <- colnames(stats::model.matrix(linear, data))[-1]
  fields <- list(
    method = "feols", call = match.call(), call_env = parent.frame(), lean = lean, fml = fml,
    linear = linear, coefficients = stats::coef(fit)[regressors],
    residuals = fit$residuals, fitted.values = fit$fitted.values, weights = fit$weights,
    in_rows = in_rows, nobs_origin = nrow(data), obs_selection = list(rows, match(used, rows)),
    data = if (isTRUE(list(...)$data.save)) data[rows, ]
  )
  structure(fields, class = c("mock_fixest", "fixest"))
}

mock_methods <- list(
  formula = function(x, ...) x$fml,
  weights = function(object, ...) if (!is.null(object$weights)) object$in_rows(object$weights),
  model.matrix = function(object, data, type, ...) {
    frame <- stats::model.frame(object$linear, data, na.action = stats::na.pass)
    if (type == "lhs") frame[[1]] else stats::model.matrix(object$linear, frame)[, -1, drop = FALSE]
  }
)
for (name in names(mock_methods)) {
  registerS3method(name, "mock_fixest", mock_methods[[name]], asNamespace("stats"))
}
