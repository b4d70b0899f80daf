# Writes schools.json: a stratified sample of California schools (apistrat), each county's true means
# (apipop), and lme4's finite-population EBLUPs. Run from the project's root:
#   Rscript tests/methods/smallarea/reference/schools.R
suppressMessages({library(survey); library(lme4); library(jsonlite)})
data(api)

tight <- lmerControl(optimizer = "bobyqa", optCtrl = list(rhobeg = 0.01, rhoend = 1e-12))
fit <- lmer(api00 ~ meals + (1 | cnum), apistrat, control = tight)

# A sampled school counts with its own value, and every other with its prediction.
seen <- match(apipop$snum, apistrat$snum)
filled <- ifelse(is.na(seen), predict(fit, apipop, allow.new.levels = TRUE), apistrat$api00[seen])

by_county <- function(values, how = mean) as.vector(tapply(values, apipop$cnum, how))
counties <- list(size = by_county(apipop$snum, length), api00 = by_county(apipop$api00),
                 api99 = by_county(apipop$api99), meals = by_county(apipop$meals), eblup = by_county(filled))
write_json(list(schools = as.list(apistrat[c("cnum", "api00", "api99", "meals", "pw")]), counties = counties),
           "tests/methods/smallarea/reference/schools.json", digits = 8)
