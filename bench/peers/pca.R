# Leading components by irlba or RSpectra. Arguments: package, file of doubles, rows, columns,
# components and, for a sparse table, its non-zeros; the file then has rows, columns and values.
args <- commandArgs(TRUE)
if (!requireNamespace(args[1], quietly = TRUE)) quit(status = 3)
n <- as.integer(args[3]); p <- as.integer(args[4]); k <- as.integer(args[5])
if (length(args) > 5) {
  cells <- matrix(readBin(args[2], "double", 3 * as.integer(args[6])), ncol = 3)
  x <- Matrix::sparseMatrix(cells[, 1], cells[, 2], x = cells[, 3], dims = c(n, p), index1 = FALSE)
} else x <- matrix(readBin(args[2], "double", n * p), n, p)
set.seed(1)
took <- system.time({
  means <- Matrix::colMeans(x)
  d <- if (args[1] == "irlba") irlba::irlba(x, k, center = means)$d
       else RSpectra::svds(x, k, opts = list(center = means))$d
})
cat(sprintf('{"seconds": %f, "cpu": %f, "variance": %.15g}\n', took[[3]], took[[1]] + took[[2]], sum(d^2) / (n - 1)))
