# One fit by the regression routine of the FGSPCA package, from a non-negative lasso start.
# Arguments: a CSV file whose last column is the target, sparsity, grouping, tau.
for (name in c("FGSPCA", "glmnet", "jsonlite")) if (!requireNamespace(name, quietly = TRUE)) quit(status = 3)
args <- commandArgs(TRUE)
table <- scale(as.matrix(read.csv(args[1], header = FALSE)), scale = FALSE)
x <- table[, -ncol(table)]
y <- table[, ncol(table)]
lasso <- glmnet::cv.glmnet(x, y, lower.limits = 0, foldid = rep_len(1:5, nrow(x)))
start <- as.numeric(coef(lasso, s = "lambda.min"))[-1]
value <- as.numeric(args[2:4])
seconds <- system.time(
  beta <- FGSPCA:::FSGFunL2(x, y, start, value[3], value[1], value[2], 10, nnConstraint = TRUE)
)[["elapsed"]]
cat(jsonlite::toJSON(list(seconds = seconds, coefficients = as.numeric(beta)), auto_unbox = TRUE, digits = NA), "\n")
