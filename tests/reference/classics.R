# Writes classics.json and its data: Rscript tests/reference/classics.R, from the top of the repository.
suppressMessages({library(nlme); library(lmerTest); library(jsonlite)})
tight <- lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-10, maxfun = 1e5), check.conv.singular = "ignore")

# The data are read back from the file, so that R orders their levels as any reader of it would.
saved <- function(name) {
  file <- sprintf("tests/inputs/classics/%s.csv", name)
  write.csv(as.data.frame(get(name)), file, row.names = FALSE, quote = FALSE)
  read.csv(file)
}
case <- function(name, formula, reml, source, table, model, variances) list(
  file = paste0(name, ".csv"), formula = formula, estimator = if (reml) "reml" else "ml", source = source,
  fixed = as.list(setNames(table[, 1], rownames(table))), fixed_se = I(unname(table[, 2])),
  minus_2_loglik = -2 * c(logLik(model)), variances = I(variances))

by_lmer <- function(name, formula, reml = TRUE) {
  model <- lmer(as.formula(formula), saved(name), REML = reml, control = tight)
  table <- coef(summary(model))
  components <- as.data.frame(VarCorr(model))
  source <- paste0("lme4 ", packageVersion("lme4"), ", lmerTest ", packageVersion("lmerTest"))
  c(case(name, formula, reml, source, table, model, components$vcov[is.na(components$var2)]),
    list(fixed_df = I(unname(table[, "df"])), boundary = isSingular(model)))
}
by_lme <- function(name, formula, ...) {
  model <- lme(data = saved(name), ..., control = lmeControl(msMaxIter = 2000, msMaxEval = 5000))
  case(name, formula, TRUE, paste("nlme", packageVersion("nlme")), summary(model)$tTable, model,
       as.numeric(VarCorr(model)[, "Variance"]))
}

cases <- list(
  by_lmer("Dyestuff", "Yield ~ 1 + (1 | Batch)", reml = FALSE),
  by_lmer("Dyestuff2", "Yield ~ 1 + (1 | Batch)"),
  by_lmer("Dyestuff2", "Yield ~ 1 + (1 | Batch)", reml = FALSE),
  by_lmer("Pastes", "strength ~ 1 + (1 | batch/cask)"),
  by_lmer("Pastes", "strength ~ 1 + (1 | sample) + (1 | batch)", reml = FALSE),
  by_lmer("cake", "angle ~ recipe * factor(temp) + (1 | recipe:replicate)"),
  by_lmer("Oats", "yield ~ Variety * factor(nitro) + (1 | Block/Variety)"),
  by_lmer("ergoStool", "effort ~ Type + (1 | Subject)"),
  by_lmer("Oxide", "Thickness ~ factor(Source) + (1 | Lot/Wafer)"),
  by_lmer("Pixel", "pixel ~ day + I(day^2) + (day | Dog) + (1 | Dog:Side)"),
  by_lmer("Oxboys", "height ~ age + I(age^2) + (age + I(age^2) || Subject)"),
  by_lmer("IGF", "conc ~ age + (age | Lot)"),
  by_lmer("IGF", "conc ~ age + (age || Lot)"),
  by_lmer("Wafer", "current ~ voltage + I(voltage^2) + (voltage || Wafer) + (voltage || Wafer:Site)"),
  by_lmer("Alfalfa", "log(Yield) ~ Date + Variety + (1 | Block) + (1 | Block:Variety) + (1 | Block:Date)"),
  by_lme("BodyWeight", "weight ~ Time * factor(Diet) + (Time | Rat) + sp_exp(Time | Rat)",
         fixed = weight ~ Time * factor(Diet), random = ~ Time | Rat, correlation = corExp(form = ~ Time))
)
lines <- vapply(cases, toJSON, "", digits = I(8), auto_unbox = TRUE)
writeLines(c("[", paste(lines, collapse = ",\n"), "]"), "tests/reference/classics.json")
