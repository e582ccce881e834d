# Usage: sizes.R METHOD DOUBLES N P OPTIONS. Times the method's usual peer on a column-major file of
# doubles whose last column is the response. OPTIONS is JSON, in sparsefit's units.
args <- commandArgs(trailingOnly = TRUE)
package <- c(pca = "rsvd", spca = "sparsepca", fgspca = "FGSPCA", nnfsg = "FGSPCA", spcr = "spcr",
             pcr = "pls", sgpca = "glmpca", sfpca = "MoMA")[[args[1]]]
for (name in c(package, "jsonlite")) if (!requireNamespace(name, quietly = TRUE)) quit(status = 3)
n <- as.integer(args[3])
p <- as.integer(args[4])
o <- jsonlite::fromJSON(args[5])
k <- as.numeric(o$components)
input <- file(args[2], "rb")
x <- matrix(readBin(input, "double", n * p), n, p)
y <- readBin(input, "double", n)
close(input)
if (args[1] != "sgpca") x <- sweep(x, 2, colMeans(x))
y <- y - mean(y)
set.seed(1)
if (args[1] == "spca") top <- rsvd::rsvd(x, 1)$d^2 / (n - 1)

lasso_start <- function() {
  as.numeric(glmnet::glmnet(x, y, lambda = o$sparsity / o$tau, lower.limits = 0)$beta)
}

seconds <- system.time(weights <- switch(args[1],
  pca = rsvd::rsvd(x, k)$v,
  spca = sparsepca::spca(x, k, o$sparsity / 2 / top, o$ridge / top, verbose = FALSE)$loadings,
  fgspca = FGSPCA::FGSPCA(x, rsvd::rsvd(x, k)$v, k, rep(o$sparsity / 2, k), trace = FALSE,
                          tau_S = o$tau, lambda2 = o$grouping / 2, lambda3 = o$ridge / 2)$loadings,
  nnfsg = FGSPCA:::FSGFunL2(x, y, lasso_start(), o$tau, o$sparsity, o$grouping, 10, nnConstraint = TRUE),
  spcr = {
    w <- o$pcaWeight / (1 + o$pcaWeight)
    both <- o$sparsity + o$ridge
    spcr::spcr(x, y, k, n * (1 - w) * both, n * (1 - w) * o$coefficientSparsity, w, o$ridge / both)$loadings.B
  },
  pcr = unclass(pls::pcr(y ~ x, ncomp = k)$loadings),
  sgpca = glmpca::glmpca(t(x), k, fam = "poi")$loadings,
  sfpca = MoMA::moma_sfpca(
    x, rank = k, v_sparse = MoMA::moma_lasso(lambda = o$sparsity),
    v_smooth = MoMA::moma_smoothness(crossprod(diff(diag(p), differences = 2)), alpha = o$smoothness)
  )$get_mat_by_index()$V
))[["elapsed"]]
answer <- list(package = package, seconds = seconds, weights = I(as.vector(as.matrix(weights))))
cat(jsonlite::toJSON(answer, auto_unbox = TRUE, digits = 6), "\n")
