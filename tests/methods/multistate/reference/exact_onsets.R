# Writes exact_onsets.json and colon.csv. Run from this folder: Rscript exact_onsets.R
# colon.csv has one record for each patient of the colon data in R's package survival (LGPL), in days.
library(msm)
library(survival)

recurrence <- colon[colon$etype == 1, ]
death <- colon[colon$etype == 2, ]
records <- data.frame(time = death$time, dead = death$status, ill = recurrence$status,
                      onset_time = recurrence$time, node4 = death$node4)
write.csv(records, "colon.csv", row.names = FALSE)

# A recurrence on the day of death is put half a day earlier.
records$id <- seq_len(nrow(records))
records$onset_time <- with(records, onset_time - 0.5 * (ill & dead & onset_time == time))

# One row for each stay in a state, after the day of entry.
stays <- function(entry) {
  all <- with(records, rbind(
    data.frame(id, node4, from = 1, start = entry, stop = onset_time, onset = 0,
               to = ifelse(ill, 2, ifelse(dead, 3, 1))),
    data.frame(id, node4, from = 2, start = pmax(entry, onset_time), stop = time, onset = onset_time,
               to = ifelse(dead, 3, 2))[ill == 1, ]
  ))
  all <- all[all$stop > all$start, ]
  all[order(all$id, all$start), ]
}

by_msm <- function(stays, ...) {
  first <- stays[!duplicated(stays$id), ]
  rows <- rbind(with(first, data.frame(id, node4, time = start, state = from)),
                with(stays, data.frame(id, node4, time = stop, state = to)))
  rows <- transform(rows[order(rows$id, rows$time), ], time = time / 365.25)
  model <- msm(state ~ time, subject = id, data = rows, exacttimes = TRUE, ...,
               qmatrix = rbind(c(0, 0.1, 0.01), c(0, 0, 0.5), 0),
               control = list(fnscale = nrow(rows), reltol = 1e-14, maxit = 1000))
  q <- qmatrix.msm(model)
  arrows <- cbind(c(1, 1, 2), c(2, 3, 3))
  list(deviance = model$minus2loglik, rates = q$estimates[arrows], se = q$SE[arrows])
}

days <- c(200, 365, 1000, 2000)
by_survfit <- function(stays) {
  states <- c("well", "ill", "died well", "died ill")
  stays$event <- factor(with(stays, ifelse(to == from, 1, ifelse(to == 2, 2, 2 + from))), 1:4,
                        c("censored", states[-1]))
  fit <- survfit(Surv(start, stop, event) ~ 1, stays, id = id, istate = factor(from, 1:4, states))
  at <- summary(fit, times = days)
  list(states = fit$states, chances = at$pstate, se = at$std.err)
}

# The Weibull's scale and shape, for the rate scale * shape * t^(shape - 1).
by_survreg <- function(time, event) {
  fit <- survreg(Surv(time[time > 0], event[time > 0]) ~ 1, control = list(rel.tolerance = 1e-12))
  c(exp(-unname(coef(fit)) / fit$scale), 1 / fit$scale)
}

from_zero <- stays(0)
late <- stays(records$id %% 3 * 150)
well <- from_zero[from_zero$from == 1, ]
ill <- from_zero[from_zero$from == 2, ]
jsonlite::write_json(list(
  versions = sapply(c("msm", "survival"), function(name) as.character(packageVersion(name))),
  days = days,
  from_zero = list(msm = by_msm(from_zero), survfit = by_survfit(from_zero)),
  late = list(msm = by_msm(late), survfit = by_survfit(late)),
  with_nodes = by_msm(from_zero, covariates = ~node4)$deviance,
  weibull_semi_markov = c(by_survreg(well$stop, well$to == 2), by_survreg(well$stop, well$to == 3),
                          by_survreg(ill$stop - ill$onset, ill$to == 3))
), "exact_onsets.json", digits = 12, auto_unbox = TRUE, pretty = TRUE)
