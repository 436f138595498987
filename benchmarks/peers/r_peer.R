# Time R's cv.glmnet. The files and arguments are described in __init__.py.
suppressMessages(library(glmnet))
args <- commandArgs(trailingOnly = TRUE)
defaults <- length(args) == 5
args <- tail(args, 4)
path <- function(name) file.path(args[1], name)
read <- function(name) readBin(path(name), "double", file.size(path(name)) / 8)

folds <- read("folds") + 1
X <- matrix(read("X"), nrow = length(folds))
y <- read("y")
if (args[2] == "cox") y <- matrix(y, ncol = 2, dimnames = list(NULL, c("time", "status")))
lambdas <- if (!defaults) read("lambdas")
cross_validate <- function(X) {
  cv.glmnet(X, y, family = args[2], alpha = as.numeric(args[3]), lambda = lambdas,
            foldid = folds, standardize = defaults)
}

invisible(cv.glmnet(matrix(rnorm(300), 100), rnorm(100)))
seconds <- numeric(as.integer(args[4]))
for (k in seq_along(seconds)) {
  seconds[k] <- sum(system.time(fit <- cross_validate(X))[c("user.self", "sys.self")])
}
writeBin(seconds, path("seconds"))
writeBin(fit$lambda, path("lambdas"))
writeBin(as.vector(as.matrix(coef(fit$glmnet.fit))), path("fits"))
