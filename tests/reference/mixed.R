# Writes mixed.json: Rscript tests/reference/mixed.R, from the top of the repository.
suppressMessages({library(nlme); library(lmerTest); library(emmeans); library(jsonlite)})
example <- function(name) read.csv(sprintf("structcov_core/examples/%s.csv", name))
tight <- lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-10), check.conv.singular = "ignore")
mixed <- function(model) {
  table <- coef(summary(model))
  list(estimate = table[, 1], se = table[, 2], df = table[, 3], deviance = -2 * c(logLik(model)),
       components = as.data.frame(VarCorr(model))$vcov[c(1, 3, 2, 4)])
}
marginal <- function(model) list(estimate = coef(model), se = sqrt(diag(vcov(model))), deviance = -2 * c(logLik(model)))

dental <- example("dental")
gaps <- dental[seq_len(nrow(dental)) %% 7 != 0, ]
gaps$visit <- gaps$age / 2 - 3
fit_gaps <- function(...) marginal(gls(distance ~ age * sex, gaps, ...))
by_visit <- varIdent(form = ~ 1 | visit)

sleep <- example("sleep")
own <- sleep[seq_len(nrow(sleep)) %% 7 != 0, ]
own$day <- own$day + (own$subject %% 97) / 200
apart <- dental[dental$age != ifelse(as.integer(factor(dental$subject)) %% 2 == 0, 8, 14), ]
apart$distance <- apart$distance + 3 * (apart$age %in% c(10, 12)) * (-1)^(as.integer(factor(apart$subject)) %/% 2)

visits <- lmer(distance ~ factor(age) * sex + (1 | subject), dental, control = tight)
means <- emmeans(visits, ~ sex | age, lmer.df = "satterthwaite")
writeLines(toJSON(digits = 9, auto_unbox = TRUE, pretty = TRUE, list(
  source = paste0("R: nlme ", packageVersion("nlme"), ", lme4 ", packageVersion("lme4"), ", lmerTest ",
                  packageVersion("lmerTest"), ", emmeans ", packageVersion("emmeans")),
  gaps = list(
    ar1 = fit_gaps(corAR1(form = ~ visit | subject)),
    "ar1-heterogeneous" = fit_gaps(corAR1(form = ~ visit | subject), by_visit),
    "compound-symmetry" = fit_gaps(corCompSymm(form = ~ 1 | subject)),
    diagonal = fit_gaps(weights = by_visit),
    independent = fit_gaps(),
    unstructured = fit_gaps(corSymm(form = ~ visit | subject), by_visit)),
  own_times = list(
    reml = mixed(lmer(reaction ~ day + (day | subject), own, control = tight)),
    ml = mixed(lmer(reaction ~ day + (day | subject), own, REML = FALSE, control = tight))),
  boundary = mixed(lmer(distance ~ age + (age | subject), apart, control = tight)),
  tests = as.list(anova(visits, type = 2)[, c("F value", "NumDF", "DenDF", "Pr(>F)")]),
  means = as.list(as.data.frame(means)[, c("emmean", "SE", "df")]),
  differences = as.list(summary(pairs(means, reverse = TRUE), by = NULL, adjust = "holm")[, c("estimate", "SE", "p.value")])
)), "tests/reference/mixed.json")
