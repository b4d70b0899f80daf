# Writes auto_arima.json. Run from the repository's root: Rscript tests/methods/forecast/reference/auto_arima.R
suppressMessages(library(forecast))

# The annual series of R's datasets package, and its other series without seasons.
series <- list(Nile = Nile, LakeHuron = LakeHuron, lynx = lynx, nhtemp = nhtemp, airmiles = airmiles,
               discoveries = discoveries, sunspot.year = sunspot.year, treering = tail(treering, 150),
               uspop = uspop, lh = lh, WWWusage = WWWusage, BJsales = BJsales)

chosen <- function(y) {
  fit <- auto.arima(y)
  ahead <- forecast(fit, 5, level = 95)
  list(known = length(y), order = unname(arimaorder(fit)),
       constant = any(c("intercept", "drift") %in% names(coef(fit))), aicc = fit$aicc,
       forecast = as.numeric(ahead$mean), lower = as.numeric(ahead$lower), upper = as.numeric(ahead$upper))
}

# Each is also cut short by 5, 10, 15 and 20 values, as long as 14 are left.
one <- function(y) {
  y <- as.numeric(y)
  origins <- Filter(function(n) n >= 14, length(y) - c(5, 10, 15, 20))
  list(values = y, whole = chosen(y), held_out = lapply(origins, function(n) chosen(y[1:n])))
}
jsonlite::write_json(lapply(series, one), "tests/methods/forecast/reference/auto_arima.json",
                     digits = 6, auto_unbox = TRUE)
