# PCA of the correlations, parallel analysis for the count, varimax, and a cut at 0.4.
# Usage: varimax.R TABLE.csv OBSERVATIONS, where OBSERVATIONS is 0 unless it is a correlation matrix.
args <- commandArgs(TRUE)
x <- as.matrix(read.csv(args[1], header = FALSE))
given <- as.integer(args[2])
n <- if (given > 0) given else nrow(x)
p <- ncol(x)
spectrum <- if (given > 0) eigen(x) else with(svd(scale(x), 0), list(values = d^2 / (n - 1), vectors = v))
set.seed(1)
noise <- replicate(10, svd(scale(matrix(rnorm(n * p), n)), 0, 0)$d^2 / (n - 1))
k <- max(1, which.min(spectrum$values > rowMeans(noise)) - 1)
loadings <- spectrum$vectors[, 1:k, drop = FALSE] %*% diag(sqrt(spectrum$values[1:k]), k)
if (k > 1) loadings <- unclass(varimax(loadings)$loadings)
loadings[abs(loadings) < 0.4] <- 0
cat("[", paste0("[", apply(loadings, 1, paste, collapse = ","), "]", collapse = ","), "]\n")
