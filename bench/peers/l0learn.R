# Non-negative best subsets by five folds. Arguments: a CSV file that ends with the target, and the penalty.
for (name in c("L0Learn", "jsonlite")) if (!requireNamespace(name, quietly = TRUE)) quit(status = 3)
arguments <- commandArgs(TRUE)
path <- arguments[1]
table <- matrix(scan(path, sep = ",", quiet = TRUE), length(readLines(path)), byrow = TRUE)
x <- table[, -ncol(table)]
y <- table[, ncol(table)]
took <- system.time(fit <- L0Learn::L0Learn.cvfit(x, y, penalty = arguments[2], nFolds = 5, seed = 1, lows = 0))
gamma <- which.min(sapply(fit$cvMeans, min))
beta <- as.numeric(fit$fit$beta[[gamma]][, which.min(fit$cvMeans[[gamma]])])
seconds <- took[["user.self"]] + took[["sys.self"]]
cat(jsonlite::toJSON(list(seconds = seconds, coefficients = beta), auto_unbox = TRUE, digits = NA), "\n")
