# Test errors of cv.glmnet and of cross-validated pls, pooled over the splits whose test rows have
# one remainder modulo 4. Arguments: a CSV file, and its target.
args <- commandArgs(TRUE)
for (name in c("glmnet", "pls")) if (!requireNamespace(name, quietly = TRUE)) quit(status = 3)
table <- read.csv(args[1], check.names = FALSE, na.strings = "", stringsAsFactors = TRUE)
y <- table[[args[2]]]
words <- is.factor(y)
if (words) y <- as.integer(y == sort(levels(y), method = "radix")[2])
code <- function(x) if (is.factor(x)) outer(as.integer(x), seq_along(levels(x)), "==") + 0 else x
x <- do.call(cbind, lapply(table[names(table) != args[2]], code))
loss <- function(y, p) if (words) -log(pmax(1e-15, ifelse(y == 1, p, 1 - p))) else (y - p)^2
glmnet_by <- function(alpha) function(x, y, new) {
  fit <- glmnet::cv.glmnet(x, y, alpha = alpha, family = if (words) "binomial" else "gaussian")
  predict(fit, new, s = "lambda.min", type = "response")
}
pls_by <- function(scale) function(x, y, new) {
  if (scale) { spread <- apply(x, 2, sd); x <- scale(x, FALSE, spread); new <- scale(new, FALSE, spread) }
  most <- min(40, qr(scale(x, TRUE, FALSE))$rank, floor(0.9 * nrow(x)) - 2)
  fit <- pls::plsr(y ~ x, ncomp = most, validation = "CV")
  predict(fit, list(x = new), ncomp = which.min(fit$validation$PRESS))
}
peers <- list(lasso = glmnet_by(1), ridge = glmnet_by(0), "elastic net" = glmnet_by(0.5))
if (!words) peers <- c(peers, "scaled PLS" = pls_by(TRUE), PLS = pls_by(FALSE))
errors <- sapply(peers, function(peer) 0)
seconds <- 0
set.seed(1)
for (s in 0:3) {
  test <- (seq_along(y) - 1) %% 4 == s
  filled <- apply(x, 2, function(v) ifelse(is.na(v), mean(v[!test], na.rm = TRUE), v))
  filled <- filled[, apply(filled[!test, ], 2, sd) > 0]
  for (name in names(peers)) {
    took <- system.time(p <- suppressWarnings(peers[[name]](filled[!test, ], y[!test], filled[test, ])))
    errors[name] <- errors[name] + sum(loss(y[test], drop(p))) / length(y)
    seconds <- seconds + took[[1]] + took[[2]]
  }
}
cat(sprintf('{"peer": "%s", "error": %.9g, "seconds": %f}\n', names(which.min(errors)), min(errors, na.rm = TRUE), seconds))
