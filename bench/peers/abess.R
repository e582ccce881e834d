# Best subsets, of either sign. Arguments: a CSV file that ends with the target, and "gic" or "cv".
for (name in c("abess", "jsonlite")) if (!requireNamespace(name, quietly = TRUE)) quit(status = 3)
arguments <- commandArgs(TRUE)
path <- arguments[1]
table <- matrix(scan(path, sep = ",", quiet = TRUE), length(readLines(path)), byrow = TRUE)
x <- table[, -ncol(table)]
y <- table[, ncol(table)]
took <- system.time(fit <- abess::abess(x, y, tune.type = arguments[2], nfolds = 5, num.threads = 1))
beta <- as.numeric(abess::extract(fit)$beta)
seconds <- took[["user.self"]] + took[["sys.self"]]
cat(jsonlite::toJSON(list(seconds = seconds, coefficients = beta), auto_unbox = TRUE, digits = NA), "\n")
