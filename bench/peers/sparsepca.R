# Usage: sparsepca.R TABLE.csv COMPONENTS SPARSITY RIDGE SCALE, in sparsefit's units.
if (!requireNamespace("sparsepca", quietly = TRUE)) quit(status = 3)
args <- commandArgs(trailingOnly = TRUE)
x <- scale(as.matrix(read.csv(args[1], header = FALSE)), scale = as.logical(args[5]))
k <- as.integer(args[2])
sparsity <- as.numeric(args[3])
ridge <- as.numeric(args[4])
top <- svd(x, 0, 0)$d[1]^2 / (nrow(x) - 1)
seconds <- Inf
for (run in 1:5) {
  began <- Sys.time()
  fit <- sparsepca::spca(x, k, alpha = sparsity / 2 / top, beta = ridge / top, verbose = FALSE)
  seconds <- min(seconds, as.numeric(Sys.time() - began, units = "secs"))
}
b <- fit$loadings
loss <- sum((x - x %*% b %*% t(fit$transform))^2) / (nrow(x) - 1)
objective <- loss + ridge * sum(b^2) + sparsity * sum(abs(b))
cat(sprintf('{"seconds": %f, "objective": %.10g, "nonzeros": %d}\n', seconds, objective, sum(b != 0)))
