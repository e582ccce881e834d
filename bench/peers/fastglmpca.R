# Usage: fastglmpca.R COUNTS.csv COMPONENTS. Poisson GLM-PCA at the package's defaults, on one thread.
if (!requireNamespace("fastglmpca", quietly = TRUE)) quit(status = 3)
args <- commandArgs(trailingOnly = TRUE)
counts <- t(as.matrix(read.csv(args[1], header = FALSE)))
# The package refuses an empty feature or observation.
counts <- counts[rowSums(counts) > 0, colSums(counts) > 0]
given <- if (mean(counts > 0) < 0.2) Matrix::Matrix(counts, sparse = TRUE) else counts
invisible(suppressMessages(fastglmpca::set_fastglmpca_threads(1)))
set.seed(1)
took <- system.time(fit <- fastglmpca::fit_glmpca_pois(given, as.integer(args[2]), verbose = FALSE))
deviance <- 2 * (sum(dpois(counts, counts, log = TRUE)) - fit$loglik)
cat(sprintf('{"seconds": %f, "deviance": %f, "iterations": %d}\n', took[[1]] + took[[2]], deviance, nrow(fit$progress)))
