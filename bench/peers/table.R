# Writes an expression on a package's data set as CSV. Arguments: package, data set, expression, path.
args <- commandArgs(TRUE)
if (!nzchar(system.file(package = args[1]))) quit(status = 3)
data(list = args[2], package = args[1])
write.csv(as.data.frame(eval(parse(text = args[3]))), args[4], row.names = FALSE, na = "")
cat("true\n")
