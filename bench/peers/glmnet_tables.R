# Test errors of cv.glmnet's lasso, elastic net and ridge regression, with text as 0/1 variables.
# Arguments: a CSV file, its target, and the lower limit of the coefficients. Test rows are those
# whose number from 0 is s modulo 4, for each s.
for (name in c("glmnet", "jsonlite")) if (!requireNamespace(name, quietly = TRUE)) quit(status = 3)
args <- commandArgs(TRUE)
table <- read.csv(args[1], check.names = FALSE, stringsAsFactors = TRUE)
y <- table[[args[2]]]
x <- do.call(cbind, lapply(table[names(table) != args[2]], function(column) {
  if (is.factor(column)) outer(as.integer(column), seq_len(nlevels(column)), "==") + 0 else column
}))
binary <- is.factor(y)
y <- if (binary) as.integer(y) - 1 else y
errors <- c(lasso = 0, net = 0, ridge = 0)
set.seed(1)
seconds <- system.time(for (s in 0:3) for (a in 1:3) {
  test <- (seq_along(y) - 1) %% 4 == s
  fit <- suppressWarnings(glmnet::cv.glmnet(x[!test, ], y[!test],
    alpha = c(1, 0.5, 0)[a], nfolds = 5, lower.limits = as.numeric(args[3]),
    family = if (binary) "binomial" else "gaussian"
  ))
  guess <- predict(fit, x[test, ], s = "lambda.min", type = "response")
  loss <- if (binary) -log(ifelse(y[test] == 1, guess, 1 - guess)) else (y[test] - guess)^2
  errors[a] <- errors[a] + sum(loss) / length(y)
})[["user.self"]]
cat(jsonlite::toJSON(c(as.list(errors), seconds = seconds), auto_unbox = TRUE, digits = NA), "\n")
