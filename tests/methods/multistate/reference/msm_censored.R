# Writes msm_censored.json. Run from this folder: Rscript msm_censored.R
library(msm)
q <- rbind(c(0, 0.1, 0.04), c(0, 0, 0.15), c(0, 0, 0))
fit <- function(data, ...) {
  msm(state ~ time, subject = id, data = data, qmatrix = q, deathexact = 3,
      control = list(fnscale = nrow(data), reltol = 1e-14, maxit = 1000), ...)
}
censored <- function(data, ...) fit(data, censor = 99, censor.states = c(1, 2), ...)
rates <- function(matrix) c(matrix[1, 2], matrix[1, 3], matrix[2, 3])
summarize <- function(model, ...) {
  intensities <- qmatrix.msm(model, ...)
  list(deviance = model$minus2loglik, rates = rates(intensities$estimates), se = rates(intensities$SE))
}
case <- function(name) read.csv(file.path("../../../cases", name))

register <- censored(case("alive_state_99.csv"))

# Every third row of the living loses its state, be it a first, a middle or a last one.
visits <- read.csv("../../../../data/cav.csv")
hidden <- seq_len(nrow(visits)) %% 3 == 0 & visits$state != 3
anywhere <- transform(visits, state = ifelse(hidden, 99, state))

# msm does not estimate the shares of unknown states on entry, so the other fits keep the first rows.
after_entry <- transform(visits, state = ifelse(hidden & time > 0, 99, state))
covariates <- censored(after_entry, covariates = ~ female + donor_age)

# Two competing conditions, with the states 2 and 3: those with an odd id get the second.
two <- transform(after_entry, state = ifelse(state == 3, 4, ifelse(state == 2, 2 + id %% 2, state)))
competing <- msm(state ~ time, subject = id, data = two, deathexact = 4, censor = 99, censor.states = 1:3,
                 qmatrix = rbind(c(0, 0.05, 0.05, 0.04), c(0, 0, 0, 0.15), c(0, 0, 0, 0.15), 0),
                 control = list(fnscale = nrow(two), reltol = 1e-14, maxit = 1000))

# One rate tends to zero here, and the search follows it only if the likelihood is left unscaled.
at_two <- msm(state ~ time, subject = id, data = case("five_year_study.csv"), qmatrix = q, deathexact = 3,
              pci = 2, hessian = FALSE, control = list(reltol = 1e-12, maxit = 5000))

jsonlite::write_json(list(
  version = as.character(packageVersion("msm")),
  register = c(summarize(register), list(survival_at_nine = 1 - pmatrix.msm(register, 9)[1, 3])),
  anywhere = summarize(censored(anywhere)),
  after_entry = summarize(censored(after_entry)),
  covariates = list(deviance = covariates$minus2loglik, ratios = lapply(hazard.msm(covariates), unname)),
  change_at_five = list(deviance = censored(after_entry, pci = 5)$minus2loglik),
  competing = list(deviance = competing$minus2loglik),
  five_years = list(
    constant = fit(case("five_year_study.csv"))$minus2loglik,
    change_at_two = at_two$minus2loglik
  )
), "msm_censored.json", digits = 9, auto_unbox = TRUE, pretty = TRUE)
