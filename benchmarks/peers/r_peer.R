# Time R's cv.glmnet. The files and arguments are described in __init__.py.
suppressMessages(library(glmnet))
args <- commandArgs(trailingOnly = TRUE)
path <- function(name) file.path(args[1], name)
read <- function(name) readBin(path(name), "double", file.size(path(name)) / 8)

y <- read("y")
X <- matrix(read("X"), nrow = length(y))
folds <- read("folds") + 1
lambdas <- read("lambdas")
cross_validate <- function(X) {
  cv.glmnet(X, y, family = args[2], alpha = as.numeric(args[3]), lambda = lambdas,
            foldid = folds, standardize = FALSE)
}

invisible(cross_validate(X[, 1:20]))
seconds <- numeric(as.integer(args[4]))
for (k in seq_along(seconds)) {
  seconds[k] <- system.time(fit <- cross_validate(X))[["elapsed"]]
}
writeBin(seconds, path("seconds"))
writeBin(as.vector(as.matrix(coef(fit$glmnet.fit))), path("fits"))
