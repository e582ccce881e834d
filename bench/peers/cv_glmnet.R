# The non-negative lasso by 5-fold cross-validation. The CSV file's last column is the target.
for (name in c("glmnet", "jsonlite")) if (!requireNamespace(name, quietly = TRUE)) quit(status = 3)
path <- commandArgs(TRUE)[1]
table <- matrix(scan(path, sep = ",", quiet = TRUE), length(readLines(path)), byrow = TRUE)
x <- table[, -ncol(table)]
y <- table[, ncol(table)]
set.seed(1)
seconds <- Inf
for (run in seq_len(if (length(x) > 1e6) 1 else 5)) {
  took <- system.time(fit <- glmnet::cv.glmnet(x, y, lower.limits = 0, nfolds = 5))
  seconds <- min(seconds, took[["user.self"]] + took[["sys.self"]])
}
beta <- as.numeric(coef(fit, s = "lambda.min"))[-1]
cat(jsonlite::toJSON(list(seconds = seconds, coefficients = beta), auto_unbox = TRUE, digits = NA), "\n")
