# Writes inference.json: Rscript inference.R, from this folder.
suppressMessages({library(lmerTest); library(pbkrtest); library(clubSandwich); library(emmeans)})
chicks <- read.csv("../../structcov_core/examples/chicks.csv", stringsAsFactors = TRUE)
dental <- read.csv("../../structcov_core/examples/dental.csv", stringsAsFactors = TRUE)
columns <- function(table, ...) lapply(list(...), function(name) unname(table[, name]))
f_table <- function(table) columns(table, f = "F value", df_numerator = "NumDF", df_denominator = "DenDF")

growth <- lmer(weight ~ day * diet + (day | chick), chicks)
robust <- as.data.frame(coef_test(growth, vcov = "CR2"))
slopes <- Wald_test(growth, constrain_zero(6:8), vcov = "CR2", test = "HTZ")
at_21 <- function(...) as.data.frame(emmeans(growth, "diet", at = list(day = 21), ...))
last_day <- at_21(vcov. = as.matrix(vcovCR(growth, type = "CR2")), lmer.df = "asymptotic")

weeks <- transform(subset(chicks, day %in% c(2, 8, 14, 21)), occasion = factor(day))
visits <- function(data) lmer(weight ~ occasion * diet + (1 | chick), data)
balanced <- lmer(distance ~ age * sex + (age | subject), dental)

jsonlite::write_json(list(
  kenward_roger = list(se = sqrt(diag(as.matrix(vcovAdj(growth)))), means = at_21(lmer.df = "kenward-roger")$SE,
                       tests = f_table(anova(growth, ddf = "Kenward-Roger"))),
  kenward_roger_balanced = f_table(anova(balanced, ddf = "Kenward-Roger")),
  sandwich = list(se = robust$SE, df = robust$df_Satt, f = slopes$Fstat, df_denominator = slopes$df_denom,
                  means = last_day$SE),
  type_3 = list(
    covariate = f_table(anova(growth)),
    factors = f_table(anova(visits(weeks))),
    other_reference = f_table(anova(visits(transform(weeks, diet = relevel(diet, "D3"))))),
    empty_cell = f_table(suppressMessages(anova(visits(subset(weeks, diet != "D2" | day != 8)))))
  )
), "inference.json", digits = 8, auto_unbox = TRUE, pretty = TRUE)
