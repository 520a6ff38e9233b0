needs_python()
for (package in c("bit64", "data.table", "haven", "tibble", "zoo")) skip_if_not_installed(package)

state <- st_example$state
year <- st_example$year

test_that("every kind of frame gives one answer, and is left as it was", {
  for (convert in list(tibble::as_tibble, data.table::as.data.table)) {
    data <- convert(st_example)
    before <- serialize(data, NULL)
    expect_identical(did(data = data), did())
    expect_identical(serialize(data, NULL), before)
  }
})

test_that("every type of cluster gives one answer, and its NA drops the row", {
  expected <- did(data = st_example[-5, ])$p.value
  large <- bit64::as.integer64("9007199254740993")
  kinds <- list(
    list(state, 36),
    list(state * 1e5, 3600000L),
    list(factor(state, levels = 99:1), 36),
    list(paste("\u00e9tat", state), iconv("\u00e9tat 36", "UTF-8", "latin1")),
    list(ifelse(state == 36, "NA", state), "NA"),
    list(haven::labelled(state, c("New York" = 36L)), "New York"),
    list(haven::labelled(as.character(state), c("New York" = "36")), "New York"),
    list(bit64::as.integer64(-state), -36),
    list(large + state, large + 36L),
    list(as.Date("2000-01-01") + state, as.Date("2000-02-06"))
  )
  for (kind in kinds) {
    ids <- kind[[1]]
    ids[5] <- NA
    fit <- did(data = with_column("state", ids), treated = kind[[2]])
    expect_equal(fit$p.value, expected, tolerance = 1e-12)
    expect_identical(fit$dropped, c("missing 'state'" = 1L))
  }
  expect_identical(did(data = with_column("state", addNA(replace(state, 5, NA))))$nobs, 239L)
})

test_that("large ids come back whole", {
  ids <- bit64::as.integer64("9007199254740993") + state
  fit <- did(data = with_column("state", ids), treated = "9007199254741029")
  expect_identical(fit$clusters$cluster, unique(as.character(ids)))
})

test_that("every type of outcome keeps its values and its NA", {
  counts <- replace(as.integer(st_example$y * 1000), 7, NA)
  expected <- did(data = with_column("y", as.double(counts)))
  for (y in list(
    counts, bit64::as.integer64(counts), haven::labelled(counts, c(none = 0L)),
    haven::labelled_spss(replace(counts, 7, -9L), na_values = -9L),
    haven::labelled_spss(replace(counts, 7, -9L), na_range = c(-10, -1)),
    replace(as.double(counts), 7, haven::tagged_na("a"))
  )) {
    expect_identical(did(data = with_column("y", y)), expected)
  }
  high <- counts > 11000
  expect_identical(did(data = with_column("y", high)), did(data = with_column("y", high + 0)))
})

test_that("every type of period is put in order", {
  days <- as.Date(paste0(year, "-07-01"))
  moments <- as.POSIXct(paste(days, "09:30"), tz = "Asia/Tokyo")
  kinds <- list(
    list(days, as.Date("2011-07-01")),
    list(data.table::as.IDate(days), 2011),
    list(moments, moments[11]),
    list(moments, structure(moments[11], tzone = "America/New_York")),
    list(structure(year - 1807, format.stata = "%tq"), "2011q1"),
    list(paste0("Q3", year), "Q32011"),
    list(factor(letters[2021 - year], rev(letters), ordered = TRUE), "j"),
    list(factor(letters[2021 - year], rev(letters)), "j"),
    list(relevel(factor(year), "2010"), 2011),
    list(zoo::as.yearmon(2011 + (year - 2006) / 12), "Jun 2011"),
    list(zoo::as.yearmon(2011 + (year - 2006) / 12), zoo::as.yearmon(2011 + 5 / 12)),
    list(zoo::as.yearqtr(2012 + (year - 2009) / 4), "2012 Q3"),
    list(zoo::as.yearqtr(2012 + (year - 2009) / 4), 2012.5)
  )
  for (kind in kinds) {
    fit <- did(data = with_column("year", kind[[1]]), start = kind[[2]])
    expect_equal(fit$p.value, did()$p.value, tolerance = 1e-12)
  }
})

test_that("zoo's periods are shown as zoo shows them, and text states no order", {
  data <- with_column("year", zoo::as.yearmon(2011 + (year - 2006) / 12))
  expect_output(print(did(data = data, start = "Jun 2011")), "Jun 2011 to Mar 2012")
  expect_refusal(did(data = with_column("year", letters[2021 - year]), start = "j"), "time order")
  data <- transform(st_example, decade = year %/% 10, within = year %% 10)
  starts <- list(`36` = c(201, 1))
  fit <- st_ttest(y ~ 1, data, "state", time = ~ decade + within, start = starts)
  expect_identical(fit$p.value, did()$p.value)
})

test_that("unusable columns are refused by name", {
  expect_refusal(did(data = with_column("y", factor(st_example$y))), "'y'")
  expect_refusal(did(data = with_column("y", as.list(st_example$y))), "'y' is of type list")
  expect_refusal(did(data = with_column("y", st_example$y / 0)), "infinite")
  expect_refusal(did(data = with_column("y", .Date(year))), "'y'")
})

test_that("SPSS's and SAS's quarters are dates", {
  data <- st_example
  days <- seq(as.Date("2001-01-01"), by = "quarter", length.out = 20)[data$year - 2000]
  data$spss <- structure(as.numeric(days - as.Date("1582-10-14")) * 86400, format.spss = "QYR8")
  data$sas <- structure(as.numeric(days - as.Date("1960-01-01")), format.sas = "YYQ6")
  by_year <- st_ttest(y ~ 1, data, "state", 36, time = "year", start = 2011)
  for (column in c("spss", "sas")) {
    fit <- st_ttest(y ~ 1, data, "state", 36, time = column, start = "2003q3")
    expect_equal(fit$statistic, by_year$statistic)
  }
})
