# Writes crossed.json: Rscript tests/reference/crossed.R, from the top of the repository.
suppressMessages({library(lmerTest); library(jsonlite)})
tight <- lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-10, maxfun = 1e5), check.conv.singular = "ignore")

case <- function(file, formula, reml = TRUE, rows = NULL) {
  data <- read.csv(file.path("tests/inputs", file))
  if (!is.null(rows)) data <- head(data, rows)
  model <- lmer(as.formula(formula), data, REML = reml, control = tight)
  table <- coef(summary(model))
  components <- as.data.frame(VarCorr(model))
  tests <- anova(model, type = 3)
  some <- c(1, 35, 70)
  list(file = file, formula = formula, estimator = if (reml) "reml" else "ml", rows = nrow(data),
       source = paste0("lme4 ", packageVersion("lme4"), ", lmerTest ", packageVersion("lmerTest")),
       fixed = I(unname(table[, 1])), se = I(unname(table[, 2])), df = I(unname(table[, "df"])),
       minus_2_loglik = -2 * c(logLik(model)), components = I(sort(components$vcov)), boundary = isSingular(model),
       f = I(as.numeric(tests$`F value`)), f_df = I(as.numeric(tests$DenDF)),
       effects = I(head(sort(as.data.frame(ranef(model))$condval), 5)), fitted = I(unname(fitted(model)[some])))
}

cases <- list(
  case("../../structcov_core/examples/penicillin.csv", "diameter ~ 1 + (1 | plate) + (1 | sample)", reml = FALSE),
  case("textbook/priming.csv", "rt ~ prime * frequency + (prime | person) + (prime | item)", reml = FALSE),
  case("textbook/priming.csv", "rt ~ prime * frequency + (prime | person) + (prime | item)", rows = 150),
  case("textbook/priming.csv", "rt ~ prime * frequency + (prime + frequency | person) + (1 | item)"),
  case("textbook/priming.csv", "rt ~ prime + (1 | person) + (1 | item) + (1 | person:prime) + (1 | item:prime)"),
  case("textbook/scots.csv", "attain ~ verbal * sex + (verbal || primary) + (sex | second)"),
  case("textbook/pupils.csv", "math ~ 1 + (1 | schoolid) + (1 | childid) + (1 | year)", rows = 1500),
  case("textbook/oats.csv", "yield ~ Variety + (1 | Block) + (1 | Block:Variety) + (1 | nitro)"),
  case("studies/changed-centre.csv", "y ~ t + (1 | site) + (0 + t | site) + (1 | id)")
)
writeLines(c("[", paste(sapply(cases, toJSON, digits = 9, auto_unbox = TRUE), collapse = ",\n"), "]"),
           "tests/reference/crossed.json")
