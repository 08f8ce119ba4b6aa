library(haven)
study <- data.frame(
  id = c("001", "001", "1", "1", "Zoë", "Zoë"),
  arm = c("placebo", "placebo", "drug", "drug", "drug", "drug"),
  day = as.Date(rep(c("2024-03-04", "2024-04-03"), 3)),
  score = c(1.234, 24.5, NA, -3, 1250.75, 0.001)
)
write.table(study, "r-table.txt")
write.table(study, "r-table-bare.txt", quote = FALSE, dec = ",")
write.csv(study, "r.csv")
write.csv2(study, "r-csv2.csv", fileEncoding = "latin1")

codes <- c(1, 1, 2, 2, 2, 2)
coded <- transform(study, arm = labelled(codes, c(placebo = 1, drug = 2)))
spss <- coded
spss$score <- labelled_spss(replace(study$score, 3, -99), c(refused = -99), na_values = -99)
write_sav(spss, "haven.sav")
write_sav(spss, "haven.zsav", compress = "zsav")
coded$score[3] <- tagged_na("a")
write_dta(coded, "haven.dta")
write_xpt(study, "haven.xpt")
study$arm <- structure(codes, format.sas = "ARM")
suppressWarnings(write_sas(study, "haven.sas7bdat"))
