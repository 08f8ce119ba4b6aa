# Writes means.json. Run it in this folder: Rscript means.R
suppressMessages({library(lmerTest); library(emmeans); library(jsonlite)})
emm_options(lmer.df = "satterthwaite")
set.seed(1)
rows <- function(x, ...) {
  found <- as.data.frame(summary(x, infer = TRUE, ...))
  at <- which(names(found) == "SE")
  list(estimate = found[[at - 1]], se_adjusted = found$SE, df = found$df, p = found$p.value)
}

trial <- read.csv("../inputs/means/three-arms.csv")
trial$ARM <- relevel(factor(trial$ARM), "Placebo")
model <- lmer(CHG ~ BASE * AVISIT + SITE + ARM * AVISIT + (1 | USUBJID), trial)
grid <- emmeans(model, ~ ARM | AVISIT, at = list(BASE = 24))
cells <- emmeans(model, ~ ARM * AVISIT, at = list(BASE = 24))
weigh <- function(arms, visits) rows(contrast(cells, list(c(outer(arms, visits)))))

chicks <- read.csv("../../structcov_core/examples/chicks.csv")
growth <- lmer(log(weight) ~ poly(day, 2) * diet + (day | chick), chicks)
last <- emmeans(growth, "diet", at = list(day = 21))
ratios <- confint(contrast(last, "trt.vs.ctrl", type = "response"), adjust = "none", level = 0.9)

coded <- lmer(y ~ arm * visit + male + (1 | id), read.csv("../inputs/means/zero-one.csv"))
nested <- lmer(y ~ arm + drug + visit + (1 | id), read.csv("../inputs/means/nested-fixed.csv"))

write_json(list(
  dunnett = rows(contrast(grid, "trt.vs.ctrl"), adjust = "mvt"),
  dunnett_table = rows(contrast(grid, "trt.vs.ctrl"), by = NULL, adjust = "mvt"),
  tukey = rows(contrast(grid, "revpairwise"), adjust = "tukey"),
  holm = rows(contrast(grid, "trt.vs.ctrl"), adjust = "holm"),
  none = rows(contrast(grid, "trt.vs.ctrl"), adjust = "none"),
  pooled = weigh(c(-1, 0.5, 0.5), c(0, 0, 0.5, 0.5)),
  change = weigh(c(-1, 1, 0), c(-1, 0, 0, 1)),
  all_visits = weigh(c(-1, 1, 0), rep(0.25, 4)),
  base_slopes = rows(emtrends(model, ~ AVISIT, "BASE")),
  two_bases = rows(emmeans(model, ~ AVISIT | BASE * ARM, at = list(BASE = c(20, 30)))),
  diets_tukey = rows(contrast(last, "revpairwise"), adjust = "tukey"),
  diets_dunnett = rows(contrast(last, "trt.vs.ctrl"), adjust = "mvt"),
  ratios = list(ratio = ratios$ratio, ratio_lower = ratios$lower.CL, ratio_upper = ratios$upper.CL),
  day_slopes = rows(emtrends(growth, "diet", "day", at = list(day = 7), delta.var = 1e-5)),
  zero_one = rows(emmeans(coded, ~ visit | arm)),
  nested = rows(emmeans(nested, ~ visit | arm))
), "means.json", digits = 8)
