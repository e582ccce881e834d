# Best subsets. Arguments: a CSV file that ends with the target, the package, and its setting.
# L0Learn (non-negative, by five folds) takes the penalty; abess (either sign) takes "gic" or "cv".
arguments <- commandArgs(TRUE)
path <- arguments[1]
package <- arguments[2]
setting <- arguments[3]
for (name in c(package, "jsonlite")) if (!requireNamespace(name, quietly = TRUE)) quit(status = 3)
table <- matrix(scan(path, sep = ",", quiet = TRUE), length(readLines(path)), byrow = TRUE)
x <- table[, -ncol(table)]
y <- table[, ncol(table)]
if (package == "abess") {
  took <- system.time(fit <- abess::abess(x, y, tune.type = setting, nfolds = 5, num.threads = 1))
  beta <- abess::extract(fit)$beta
} else {
  took <- system.time(fit <- L0Learn::L0Learn.cvfit(x, y, penalty = setting, nFolds = 5, seed = 1, lows = 0))
  gamma <- which.min(sapply(fit$cvMeans, min))
  beta <- fit$fit$beta[[gamma]][, which.min(fit$cvMeans[[gamma]])]
}
seconds <- took[["user.self"]] + took[["sys.self"]]
cat(jsonlite::toJSON(list(seconds = seconds, coefficients = as.numeric(beta)), auto_unbox = TRUE, digits = NA), "\n")
