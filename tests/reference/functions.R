# Writes functions.json: Rscript tests/reference/functions.R, from the top of the repository.
suppressMessages({library(splines); library(lmerTest); library(jsonlite)})
tight <- lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-10, maxfun = 1e5), check.conv.singular = "ignore")
read <- function(file) read.csv(file, stringsAsFactors = TRUE)
CHICKS <- "structcov_core/examples/chicks.csv"
SLEEP <- "structcov_core/examples/sleep.csv"
textbook <- function(name) sprintf("tests/inputs/textbook/%s.csv", name)

# Some rows lack the response and others a covariate, which shows from which rows knots and centres are learnt.
holed <- read(CHICKS)
holed$dose <- (seq_len(nrow(holed)) * 37) %% 101 / 10
holed$weight[holed$day > 14 & holed$chick %% 3 == 0] <- NA
holed$dose[seq(5, nrow(holed), 23)] <- NA
# Two of the new rows lie outside the data.
new <- data.frame(day = c(-3, 0.5, 7, 13.3, 26), dose = c(4, -1, 12, 0.3, 7.7), diet = c("D2", "D1", "D4", "D3", "D2"))
new$diet <- factor(new$diet, levels(holed$diet))

columns <- function(terms) {
  frame <- model.frame(as.formula(paste("weight ~", terms)), holed)
  x <- model.matrix(terms(frame), frame)
  # R learns these anew from new rows, so it has no right answer there.
  replayed <- !grepl("mean\\(|I\\(scale|ns\\(scale|factor\\(day|poly\\(as", terms)
  there <- if (replayed) suppressWarnings(model.matrix(delete.response(terms(frame)), new))
  list(terms = terms, names = I(colnames(x)), sums = I(unname(colSums(x))), squares = I(unname(colSums(x^2))),
       new = unname(there))
}
TERMS <- c(
  sprintf("ns(dose, %d)", 1:8), sprintf("bs(dose, df = %d)", 3:6), sprintf("poly(day, %d)", c(1, 2, 5)),
  "ns(day, df = 3) * diet", "diet/ns(day, 2)", "0 + ns(day, 4, intercept = TRUE)", "ns(day, 2):ns(dose, 3)",
  "splines::ns(log(day + 4), df = 2)", "ns(day, knots = c(14, 7))", "ns(day, knots = 10, Boundary.knots = c(2, 18))",
  "ns(dose, 3, Boundary.knots = quantile(dose, c(0.05, 0.95), na.rm = TRUE))", "ns(day, k = median(day))",
  "bs(day)", "bs(day, knots = c(6, 12), degree = 1)", "bs(day, 5, degree = 2)", "0 + bs(day, df = 5, intercept = T)",
  "bs(day, knots = 9, Boundary.knots = c(-5, 30))", "poly(day, degree = 3, raw = TRUE)", "diet * poly(day, 2, raw = T)",
  "scale(dose) * scale(day)", "scale(day, scale = FALSE)", "scale(day, center = FALSE)", "scale(day, center = 10, scale = 2)",
  "scale(day, center = 7)", "scale(sqrt(day + 3))", "scale(day) + I(scale(day)^2)", "ns(scale(dose), 2)",
  "I(day - mean(day))", "I((dose - mean(dose, na.rm = TRUE))/sd(dose, na.rm = TRUE))",
  "as.factor(day)", "C(diet)", "relevel(diet, ref = 'D3') * day", "0 + relevel(diet, 2)",
  'relevel(factor(day), "10")', 'factor(diet, levels = c("D4", "D2", "D3", "D1"))', "factor(day > 10)",
  "as.numeric(diet) * as.numeric(day)", "as.numeric(factor(day))", "as.numeric(as.character(day))",
  "poly(as.numeric(diet), 2)", "as.numeric(day >= 8)", "pmin(day, 10) + pmax(0, day - 10, dose)", "abs(day - 8)",
  "sin(2*pi*day/7) + cos(2*pi*day/7)", "I(day**2)", "ifelse(day > 10, day - 10, 0)", "I(day > 10) * diet",
  "0 + I(day <= 4)", "I((day > 10) * (day - 10))", 'I(diet == "D2") * day', 'I(diet != "D1" & day > 0)',
  "I(!(day < 4 | day > 18))", 'day + I((diet == "D3") * day)', "(diet + day + dose)^2", "(day + dose + diet)^3 - day:dose",
  "(day + dose + I(dose > 5) + diet)^2", "(day * dose + diet)^2", "diet + day + -1", "day + offset(log(dose + 2))"
)

fitted_by <- function(file, formula) {
  model <- lmer(as.formula(formula), if (file == "holed") holed else read(file), control = tight)
  table <- coef(summary(model))
  # With one term anova() tests other combinations of its coefficients, which changes the denominator.
  third <- if (nrow(anova(model)) > 1) anova(model, type = 3) else contestMD(model, diag(nrow(table))[-1, ])
  list(file = file, formula = formula, fixed = as.list(setNames(table[, 1], rownames(table))), se = I(unname(table[, 2])),
       minus_2_loglik = -2 * c(logLik(model)), terms = I(rownames(anova(model))), df = I(third$NumDF),
       type_2 = I(with(car::Anova(model), Chisq / Df)), type_3 = I(third$`F value`), denominator = I(third$DenDF),
       fitted = I(unname(head(predict(model, re.form = NA), 8))))
}
fits <- list(
  fitted_by(CHICKS, "weight ~ poly(day, 2) * diet + (day | chick)"),
  fitted_by(CHICKS, "log(weight) ~ diet * ns(day, 3) + (ns(day, 2) | chick)"),
  fitted_by("holed", "weight ~ ns(day, 3) + diet * bs(dose, 4) + (1 | chick)"),
  fitted_by("holed", "scale(weight) ~ scale(day) * relevel(diet, 'D3') + (scale(day) || chick)"),
  fitted_by("holed", "weight ~ day + diet + offset(3 * dose) + offset(I(day^2/10)) + (1 | chick)"),
  fitted_by(SLEEP, "reaction ~ bs(day, df = 4) + (day | subject)"),
  fitted_by(SLEEP, "reaction ~ poly(day, 2) + (poly(day, 2) | subject)"),
  fitted_by(SLEEP, "reaction ~ day + pmax(day - 2, 0) + (day | subject)"),
  fitted_by(SLEEP, "reaction ~ I(day > 4) + (I(day > 4) | subject)"),
  fitted_by(textbook("ovary"), "follicles ~ sin(2 * pi * Time) + cos(2 * pi * Time) + (sin(2 * pi * Time) | Mare)"),
  fitted_by(textbook("pups"), "weight ~ (Treatment + sex + Lsize)^2 + (1 | Litter)")
)
source <- paste0("R ", getRversion(), ", lme4 ", packageVersion("lme4"), ", lmerTest ", packageVersion("lmerTest"),
                 ", car ", packageVersion("car"))
lines <- function(cases) paste(sapply(cases, toJSON, auto_unbox = TRUE, digits = I(10), null = "null"), collapse = ",\n")
writeLines(sprintf('{"source": "%s",\n"new": %s,\n"columns": [\n%s\n],\n"fits": [\n%s\n]}', source, toJSON(new),
                   lines(lapply(TERMS, columns)), lines(fits)), "tests/reference/functions.json")
