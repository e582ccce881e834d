# Usage: glmpca.R COUNTS.csv COMPONENTS. Poisson GLM-PCA at the package's defaults.
if (!requireNamespace("glmpca", quietly = TRUE)) quit(status = 3)
args <- commandArgs(trailingOnly = TRUE)
counts <- t(as.matrix(read.csv(args[1], header = FALSE)))
# The package refuses an empty feature or observation.
counts <- counts[rowSums(counts) > 0, colSums(counts) > 0]
set.seed(1)
took <- system.time(fit <- glmpca::glmpca(counts, as.integer(args[2]), fam = "poi"))
cat(sprintf('{"seconds": %f, "deviance": %f}\n', took[[1]] + took[[2]], tail(fit$dev, 1)))
