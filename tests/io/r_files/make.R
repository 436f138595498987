# Writes the files in this folder: Rscript make.R
counts <- matrix(c(1:11, NA), 3, dimnames = list(c("TP53", "MYC", "Müller"), paste0("s", 1:4)))
clinical <- data.frame(
  row.names = paste0("s", 4:1), arm = factor(c("b", NA, "a", "b"), c("b", "a")),
  responded = c(TRUE, FALSE, TRUE, FALSE), age = c(61.5, 1 / 3, NA, 40), twice = 1:4, twice = 4:1,
  check.names = FALSE
)
clinical$y <- survival::Surv(c(5, 6, 7, 8), c(1, 0, 1, 1))
sets <- list(one = c("TP53", "MYC"), two = "Müller")
p <- c(MYC = 0.25, TP53 = 0.5)
helper <- function(x) x
saveRDS(counts, "counts.rds")
saveRDS(list(counts = counts / 2, samples = clinical), "list.rds", compress = "xz")
save(counts, clinical, sets, p, helper, file = "work.RData", compress = "bzip2")
saveRDS(factor(c("b", "a", "a", "b")), "classes.rds")
