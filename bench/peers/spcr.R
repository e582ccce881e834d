# Times cv.spcr on a table whose last column is the response. Arguments: file, components.
if (!requireNamespace("spcr", quietly = TRUE)) quit(status = 3)
args <- commandArgs(trailingOnly = TRUE)
table <- as.matrix(read.csv(args[1], header = FALSE))
x <- scale(table[, -ncol(table)])
y <- table[, ncol(table)]
times <- numeric(5)
for (i in seq_along(times)) {
  set.seed(1)
  times[i] <- system.time(spcr::cv.spcr(x, y, as.integer(args[2])))[["elapsed"]]
}
cat(jsonlite::toJSON(list(seconds = min(times)), auto_unbox = TRUE, digits = NA), "\n")
