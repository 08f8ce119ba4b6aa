# Answers each request on standard input, a line of JSON with a peer, a file and a formula, with one line of JSON.
# The arguments are the packages to load.
for (package in c("jsonlite", commandArgs(TRUE))) suppressMessages(library(package, character.only = TRUE))
peers <- list(
  covsest = function(data, formula) CovSest(data),
  lmer = function(data, formula) suppressMessages(suppressWarnings(lmer(formula, data))),
  gls = function(data, formula) gls(formula, data, corAR1(form = ~ time | id)),
  mmrm = function(data, formula) mmrm(formula, data)
)
input <- file("stdin", "r")
while (length(line <- readLines(input, 1))) {
  asked <- fromJSON(line)
  data <- read.csv(asked$file)
  robust <- asked$peer == "covsest"
  if (robust) data <- as.matrix(data)
  if (asked$peer == "mmrm") data[c("id", "visit")] <- lapply(data[c("id", "visit")], factor)
  set.seed(1)
  invisible(gc())
  start <- Sys.time()
  used <- proc.time()
  model <- peers[[asked$peer]](data, as.formula(asked$formula))
  spread <- if (robust) getCov(model) else as.matrix(vcov(model))
  seconds <- as.numeric(Sys.time() - start, units = "secs")
  busy <- sum((proc.time() - used)[1:2])
  centre <- if (robust) getCenter(model) else if (asked$peer == "lmer") fixef(model) else coef(model)
  deviance <- if (robust) NA else -2 * as.numeric(logLik(model))
  cat(toJSON(list(seconds = seconds, busy = busy, centre = unname(centre), spread = unname(spread),
                  deviance = deviance), digits = NA, auto_unbox = TRUE), "\n")
}
