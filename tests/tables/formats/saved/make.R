# Writes the made-up R and SAS files of this folder. book.ods and book.xls are LibreOffice's
# copies of the workbook that test_workbooks.py builds.
library(haven)
strata <- data.frame(STRATO = c("città", "B", "C"), N = c(52000L, 31000L, 17000L),
                     M1 = c(4100, 3800, 2700), S1 = c(2600, 1900, 1500), COST = 1,
                     CENS = c(FALSE, FALSE, NA), DOM1 = factor("all"))
errors <- data.frame(DOM = "DOM1", CV1 = 0.02, domainvalue = 1)
allocation <- data.frame(SIZE = c(500, 220, 100))
helper <- function(x) x + 1
save(strata, errors, allocation, helper, file = "workspace.rda", compress = "xz")
saveRDS(list(alloc = data.frame(STRATUM = c("C", "B", "città", "Total"),
                                ALLOC = c(100, 220, 500, 820), PROP = 1, EQUAL = 2)), "list.rds")
saveRDS(c(C = 100, B = 220, "città" = 500), "vector.rds")
units <- tibble::tibble(
  id = 1:8, region = labelled(rep(c(1, 2), each = 4), c(North = 1, South = 2)),
  y = labelled_spss(c(1.5, 2, 99, 4, 5, 6, 7, NA), c(Refused = 99), na_values = 99),
  ok = labelled(c(1, 2, 1, 1, 2, 2, 1, 2), c(Yes = 1, No = 2)))
saveRDS(units, "units.rds")
write_sas(data.frame(id = 1:8, region = rep(c("North", "South"), each = 4),
                     y = c(1.5, 2, tagged_na("A"), 4, 5, 6, 7, NA),
                     ok = c(1, 0, 1, 1, 0, 0, 1, 0)), "units.sas7bdat")
