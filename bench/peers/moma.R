# Times MoMA's first component. Arguments: a CSV file without a header, sparsity, smoothness.
if (!requireNamespace("MoMA", quietly = TRUE)) quit(status = 3)
args <- commandArgs(trailingOnly = TRUE)
x <- as.matrix(read.csv(args[1], header = FALSE))
# MoMA's own second_diff_mat takes first differences.
omega <- crossprod(diff(diag(ncol(x)), differences = 2))
fit <- function() {
  MoMA::moma_sfpca(
    x, center = TRUE, rank = 1,
    v_sparse = MoMA::moma_lasso(lambda = as.numeric(args[2])),
    v_smooth = MoMA::moma_smoothness(omega, alpha = as.numeric(args[3]))
  )
}
seconds <- Inf
for (run in 1:3) seconds <- min(seconds, system.time(model <- fit())[["elapsed"]])
v <- as.vector(model$get_mat_by_index()$V)
cat(jsonlite::toJSON(list(seconds = seconds, loadings = v), auto_unbox = TRUE, digits = NA), "\n")
