# Answers each line "covsest FILE" or "lmer FILE" on standard input with one line of JSON.
suppressMessages({library(rrcov); library(lme4); library(jsonlite)})
quietly <- function(work) suppressMessages(suppressWarnings(work))
input <- file("stdin", "r")
while (length(line <- readLines(input, 1))) {
  peer <- sub(" .*", "", line)
  data <- read.csv(sub("^\\S+ ", "", line))
  if (peer == "covsest") data <- as.matrix(data)
  set.seed(1)
  invisible(gc())
  start <- Sys.time()
  model <- if (peer == "covsest") CovSest(data) else quietly(lmer(y ~ time * arm + (time | id), data))
  spread <- if (peer == "covsest") getCov(model) else as.matrix(vcov(model))
  seconds <- as.numeric(Sys.time() - start, units = "secs")
  centre <- if (peer == "covsest") getCenter(model) else fixef(model)
  deviance <- if (peer == "lmer") REMLcrit(model) else NA
  cat(toJSON(list(seconds = seconds, centre = unname(centre), spread = unname(spread), deviance = deviance),
             digits = NA, auto_unbox = TRUE), "\n")
}
