# Times the author's SPCRsvd scripts on a table whose last column is the response. They are not a
# package: SPCRSVD_SCRIPTS names a copy of ShuichiKawano/spcr-svd.
# Arguments: file, components, pcaWeight, sparsity, coefficientSparsity.
args <- commandArgs(trailingOnly = TRUE)
folder <- Sys.getenv("SPCRSVD_SCRIPTS")
if (!file.exists(file.path(folder, "R", "cv.spcrSVD.R"))) quit(status = 3)
table <- as.matrix(read.csv(args[1], header = FALSE))
x <- scale(table[, -ncol(table)])
y <- table[, ncol(table)]
k <- as.integer(args[2])
w <- as.numeric(args[3])
sparsity <- as.numeric(args[4])
shrink <- as.numeric(args[5])
setwd(folder)
for (file in Sys.glob("R/*.R")) source(file)

objective <- function(fit) {
  v <- fit$V0
  mean((y - x %*% v %*% fit$beta0)^2) + w * sum((x - x %*% v %*% t(v))^2) / nrow(x) +
    sparsity * sum(abs(v)) + shrink * sum(abs(fit$beta0))
}

measure <- function(single, validated) {
  times <- numeric(10)
  for (i in seq_along(times)) {
    began <- Sys.time()
    fit <- single(x = x, y = y, k = k, w = w, lambda_V = sparsity, lambda_beta = shrink)
    times[i] <- as.numeric(Sys.time() - began, units = "secs")
  }
  set.seed(1)
  seconds <- system.time(validated(x = x, y = y, k = k, w = w, fold = 5))[["elapsed"]]
  list(fit = min(times), objective = objective(fit), validation = seconds)
}

invisible(capture.output(answer <- list(
  admm = measure(spcrSVD, cv.spcrSVD),
  ladmm = measure(spcrSVD_linearized, cv.spcrSVD_linearized)
)))
cat(jsonlite::toJSON(answer, auto_unbox = TRUE, digits = NA), "\n")
