# Writes weights_strata_classes.json. Run it in this folder; it needs glmnet and survival.
suppressMessages({library(glmnet); library(survival)})
glmnet.control(fdev = 0, devmax = 1, epsnr = 1e-12, mxitnr = 1000)
x <- as.matrix(read.csv("x.csv"))[, 1:30]
samples <- read.csv("samples.csv")
row <- seq_len(nrow(x))
weights <- 0.25 + (row * 7) %% 11 / 4
copies <- 1 + row %% 3
stratum <- 1 + (row * 5) %% 7 %% 3
time <- ceiling(samples$time)  # many ties
event <- samples$event
fold <- as.integer(factor(samples$fold))
class <- as.integer(cut(rank(samples$linear), c(0, 12, 35, 60))) - 1
lambdas <- c(0.2, 0.1, 0.05, 0.02)

numbers <- function(v) paste0("[", paste(sprintf("%.9g", as.numeric(v)), collapse = ","), "]")
object <- function(parts, sep = ",") {
  paste0("{", paste0('"', names(parts), '":', unlist(parts), collapse = sep), "}")
}
record <- function(...) object(lapply(list(...), numbers))

# Coefficients are written by path value, then class, then feature.
path <- function(y, family, ..., cv = TRUE) {
  options <- list(x, y, family = family, thresh = 1e-15, maxit = 1e7, ...)
  fit <- do.call(glmnet, c(options, list(lambda = lambdas)))
  beta <- if (is.list(fit$beta)) do.call(rbind, fit$beta) else fit$beta
  loss <- if (cv) do.call(cv.glmnet, c(options, list(lambda = lambdas, foldid = fold)))
  record(coef = as.matrix(beta), intercept = fit$a0, cv_mean = loss$cvm, cv_se = loss$cvsd)
}

cox <- function(ties, w = rep(1, nrow(x)), s = rep(1, nrow(x)), rows = row) {
  data <- data.frame(x[, 1:4], time, event, w, s)[rows, ]
  formula <- reformulate(c(names(data)[1:4], "strata(s)"), "Surv(time, event)")
  fit <- coxph(formula, data, weights = w, ties = ties, robust = FALSE, model = TRUE,
               control = coxph.control(eps = 1e-11))
  base <- basehaz(fit, centered = FALSE)
  record(coef = coef(fit), loglik = fit$loglik[2], hazard = base$hazard, time = base$time,
         stratum = as.integer(base$strata))
}

survival <- Surv(time, event)
writeLines(object(list(
  versions = sprintf('"glmnet %s, survival %s"', packageVersion("glmnet"), packageVersion("survival")),
  data = record(weights = weights, copies = copies, stratum = stratum, time = time, class = class,
                lambdas = lambdas),
  gaussian = path(samples$linear, "gaussian", alpha = 0.5, weights = weights),
  binomial = path(samples$binary, "binomial", alpha = 0.5, weights = weights),
  poisson = path(samples$count, "poisson", alpha = 0.5, weights = weights),
  cox = path(survival, "cox", alpha = 0.5, weights = weights, cv = FALSE),
  strata = path(stratifySurv(survival, stratum), "cox", alpha = 0.5, standardize = FALSE, cv = FALSE),
  multinomial = path(class, "multinomial", alpha = 0.5, standardize = FALSE),
  multinomial_weights = path(class, "multinomial", alpha = 0.5, weights = weights),
  multinomial_ridge = path(class, "multinomial", alpha = 0, standardize = FALSE),
  multinomial_lasso = path(class, "multinomial", alpha = 1, standardize = FALSE),
  multinomial_start = record(lambda = glmnet(x, class, "multinomial", alpha = 0.5)$lambda[1:2]),
  coxph_efron = cox("efron"),
  coxph_efron_strata = cox("efron", s = stratum),
  coxph_breslow_strata_weights = cox("breslow", weights, stratum),
  coxph_efron_repeated = cox("efron", s = stratum, rows = rep(row, copies)),
  coxph_efron_weighted = cox("efron", copies, stratum)
), ",\n"), "weights_strata_classes.json")
