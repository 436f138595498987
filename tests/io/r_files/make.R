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

# A column of each class, with the attributes that haven, bit64, hms and data.table give them.
labelled <- function(codes, labels, ...) {
  structure(codes, labels = labels, ..., class = c("haven_labelled", "vctrs_vctr", typeof(codes)))
}
integer64 <- function(x) {
  halves <- rbind(x %% 2^31, x %/% 2^32) # low and high; no x here has the bit of 2^31
  halves[, is.na(x)] <- c(0, NA) # NA is the smallest integer, of 64 bits as of 32
  bytes <- writeBin(as.integer(halves), raw(), endian = "little")
  structure(readBin(bytes, "double", length(x), endian = "little"), class = "integer64")
}
ids <- paste0("s", 1:8)
days <- c(7, 14, 21, 35, 70, 140, 210, 700)
event <- c(1, 0, 0, 1, 1, 0, 1, 0)
x <- matrix(sqrt(1:24), 8, dimnames = list(ids, c("TP53", "MYC", "BID")))
typed <- data.frame(sample = ids, event = event)
typed$date <- as.Date("2013-06-12") + days
typed$idate <- structure(as.integer(typed$date), class = c("IDate", "Date"))
typed$stamp <- as.POSIXct("2013-06-19 12:30:00", tz = "UTC") + days
typed[["parts"]] <- as.POSIXlt(typed$stamp)
typed$batch <- as.Date("2020-01-31") + event
typed$days <- as.difftime(days, units = "days")
typed$weeks <- as.difftime(days / 7, units = "weeks")
typed$hms <- structure(days * 86400, units = "secs", class = c("hms", "difftime"))
typed$risk <- factor(c("low", "high")[event + 1], c("low", "high"), ordered = TRUE)
typed$drug <- factor(c("sensitive", "resistant")[event + 1], c("sensitive", "resistant"))
typed$centre <- factor(c(10, 2, 2, 1, 10, 1, 2, 10))
typed$grade <- factor(c(1, 2, 2, 3, 1, 3, 2, 1), labels = c("mild", "fair", "bad"))
typed$group <- labelled(2 - event, c(case = 1, control = 2))
typed$smoking <- labelled(c(1, 2, 3, 1, 2, 3, 2, 2), c(never = 1, current = 2, former = 3))
typed$sex <- labelled(c("F", "M")[event + 1], c(woman = "F", man = "M"))
typed$vital <- labelled(1 - event, c(dead = 0, alive = 1))
typed$recurrence <- labelled(event, c("no recurrence" = 0, "local recurrence" = 1))
typed$reversed <- labelled(1 - event, c("local recurrence" = 0, "no recurrence" = 1))
typed$age <- labelled(c(61:67, 777), c(refused = 777))
typed$bmi <- labelled(c(21:25, 97, 98, -1), c(refused = 97), na_values = -1, na_range = c(97, 99))
typed$reads <- integer64(c(2^33 + 1:7, NA))
typed$asis <- I(days)
typed$scaled <- matrix(days)
typed$lists <- I(as.list(days))
typed$complex <- complex(real = days, imaginary = 1)
typed$chron <- structure(days, class = c("dates", "times"))
typed$late <- survival::Surv(days - 1, days, event)
typed$left <- survival::Surv(days, event, type = "left")
in_weeks <- data.frame(sample = ids, event = event, days = typed$weeks)
in_days <- typed[c("sample", "event", "days")]
with_features <- cbind(typed[c("sample", "event", "date", "smoking", "chron")], x)
surv <- survival::Surv(days, event)
interval <- survival::Surv(days, days + 1, type = "interval2")
pair <- cbind(time = days, status = event)
one_column <- matrix(event)
numbered <- cbind(record = 108:101, y = rev(event))
x_numbered <- `rownames<-`(x, 101:108)
x_bare <- unname(x)
x_big <- structure(integer64(2^33 + 1:24), dim = dim(x), dimnames = dimnames(x))
x_classed <- structure(x, class = "otu_table")
dates <- typed$date
group <- typed$group
genes <- data.frame(gene = colnames(x))
genes$kind <- labelled(c(2, 1, 2), c(kinase = 1, factor = 2))
genes$lists <- I(list(1, 2, 3))
save(
  x, typed, in_weeks, in_days, with_features, surv, interval, pair, one_column, numbered,
  x_numbered, x_bare, x_big, x_classed, dates, group, genes,
  file = "typed.RData"
)
saveRDS(data.frame(sample = ids, bytes = as.raw(1:8)), "raw.rds")

# Scores with value labels, a result of tapply, and the slots of Bioconductor's DataFrame.
scores <- data.frame(sample = ids, grade = labelled(rep(0:3, 2), setNames(0:3, 0:3)))
means <- tapply(days, ids, mean)
setClass("DFrame", representation(rownames = "ANY", nrows = "integer", listData = "list"))
results <- new("DFrame", rownames = c("BID", "TP53"), nrows = 2L, listData = list(stat = c(-2, 3)))
unnamed <- new("DFrame", nrows = 2L, listData = list(gene = c("BID", "TP53"), stat = c(-2, 3)))
setClass("Other", representation(values = "numeric"))
other <- new("Other", values = days)
save(scores, means, results, unnamed, other, file = "objects.RData")
