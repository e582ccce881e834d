# Usage: fgspca.R TABLE.csv COMPONENTS SPARSITY GROUPING TAU RIDGE LIMIT, in sparsefit's units.
# The fit is stopped after LIMIT seconds, which then stand as a lower bound on its time.
if (!requireNamespace("FGSPCA", quietly = TRUE)) quit(status = 3)
args <- commandArgs(trailingOnly = TRUE)
x <- scale(as.matrix(read.csv(args[1], header = FALSE)), scale = FALSE)
k <- as.integer(args[2])
given <- as.numeric(args[3:7])
unit <- (nrow(x) - 1) / (2 * nrow(x))
start <- svd(x, 0, k)$v
began <- Sys.time()
setTimeLimit(elapsed = given[5])
finished <- tryCatch({
  FGSPCA::FGSPCA(x, start, k, rep(unit * given[1], k), trace = FALSE,
                 tau_S = given[3], lambda2 = unit * given[2], lambda3 = unit * given[4])
  TRUE
}, error = function(e) if (grepl("time limit", conditionMessage(e))) FALSE else stop(e))
setTimeLimit()
cat(sprintf('{"seconds": %f, "finished": %s}\n',
            as.numeric(Sys.time() - began, units = "secs"), tolower(finished)))
