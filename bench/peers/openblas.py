"""Usage: openblas.py N P. Times XᵀX and Xᵀy through NumPy's BLAS."""
import json
import os
import sys
import timeit

# Some machines pin an older, slower kernel; the comparison is with the best one.
os.environ.pop("OPENBLAS_CORETYPE", None)
os.environ.pop("OPENBLAS_L2_SIZE", None)
try:
    import numpy
    import threadpoolctl
except ImportError:
    sys.exit(3)

n, p = map(int, sys.argv[1:])
x, y = numpy.random.rand(p, n).T, numpy.random.rand(n)
blas = [each for each in threadpoolctl.threadpool_info() if each["internal_api"] == "openblas"]
if not blas:
    sys.exit(3)
best = lambda act: min(timeit.repeat(act, number=1, repeat=8))
print(json.dumps({"kernel": blas[0]["architecture"], "gram": best(lambda: x.T @ x), "vector": best(lambda: y @ x)}))
