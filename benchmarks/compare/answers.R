# Rscript answers.R PEER REQUESTS ANSWERS: appends a line of JSON to ANSWERS for each line of REQUESTS.
arguments <- commandArgs(TRUE)
suppressMessages({
  library(jsonlite); library(splines)
  if (arguments[1] == "mmrm") library(mmrm) else { library(lmerTest); library(emmeans) }
})
rows <- function(names, table) setNames(lapply(seq_along(names), function(i) unname(unlist(table[i, ]))), names)
coefficients_of <- function(model) {
  table <- coef(summary(model))
  table <- table[!is.na(table[, 1]), c("Estimate", "Std. Error", "df"), drop = FALSE]
  rows(rownames(table), table)
}
adjustments <- function(model) {
  model <- as(model, "lmerMod")
  sandwich <- clubSandwich::coef_test(model, vcov = "CR2")
  adjusted <- pbkrtest::vcovAdj(model)
  df <- apply(diag(nrow(adjusted)), 1, function(row) pbkrtest::Lb_ddf(row, vcov(model), adjusted))
  list(sandwich = list(se = sandwich$SE, df = sandwich$df_Satt),
       `kenward-roger` = list(se = sqrt(diag(as.matrix(adjusted))), df = df))
}
peers <- list(
  lmer = function(formula, data, asked) {
    model <- lmer(formula, data, REML = asked$reml)
    tests <- anova(model, type = 3)
    last <- list(t = max(data$t), visit = tail(levels(data$visit), 1))
    means <- summary(emmeans(model, "arm", at = last, data = data, lmer.df = "satterthwaite"))
    list(criterion = -2 * as.numeric(logLik(model)), singular = isSingular(model),
         adjustments = if (asked$adjusted) adjustments(model) else list(),
         fixed = coefficients_of(model),
         tests = rows(rownames(tests), tests[c("F value", "NumDF", "DenDF")]),
         means = rows(as.character(means$arm), means[c("emmean", "SE", "df")]))
  },
  mmrm = function(formula, data, asked) {
    model <- mmrm(formula, data, reml = asked$reml)
    list(criterion = -2 * as.numeric(logLik(model)), fixed = coefficients_of(model))
  }
)
for (line in readLines(arguments[2])) {
  asked <- fromJSON(line)
  data <- read.csv(text = asked$data, stringsAsFactors = TRUE)
  answer <- tryCatch(
    suppressMessages(suppressWarnings(peers[[arguments[1]]](as.formula(asked$formula), data, asked))),
    error = function(error) list(error = conditionMessage(error))
  )
  cat(toJSON(c(key = asked$key, answer), digits = I(10), auto_unbox = TRUE, na = "null"), "\n",
      sep = "", file = arguments[3], append = TRUE)
}
