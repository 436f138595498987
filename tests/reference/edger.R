# Writes edger.json. Run it in this folder; it needs edgeR.
suppressMessages(library(edgeR))
set.seed(1)
draw <- function(level) {  # 8 samples of 150 genes, with other depths and a few dominant genes
  means <- outer(exp(rnorm(150, level, 2)), runif(8, 0.3, 3))
  means[1:5, 1:3] <- means[1:5, 1:3] * 100
  counts <- matrix(rnbinom(length(means), mu = means, size = 3), 150)
  counts[rowSums(counts) > 0, ]
}
numbers <- function(v) paste0("[", paste(sprintf("%.8g", v), collapse = ","), "]")
case <- function(counts) {
  y <- calcNormFactors(DGEList(counts))
  sprintf('{"counts":%s,\n"logcpm":%s}', numbers(counts), numbers(cpm(y, log = TRUE)))
}
cases <- vapply(list(draw(4), draw(0), draw(-4.5)), case, "")
writeLines(sprintf('{"edgeR":"%s","cases":[\n%s]}', packageVersion("edgeR"), paste(cases, collapse = ",\n")), "edger.json")
