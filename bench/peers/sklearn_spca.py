"""Usage: sklearn_spca.py TABLE.csv COMPONENTS ALPHA. Times scikit-learn's SparsePCA."""
import json
import sys
import timeit

try:
    import numpy
    from sklearn.decomposition import SparsePCA
except ImportError:
    sys.exit(3)

x = numpy.loadtxt(sys.argv[1], delimiter=",")
model = SparsePCA(int(sys.argv[2]), alpha=float(sys.argv[3]), method="cd", random_state=0)
seconds = min(timeit.repeat(lambda: model.fit(x), number=1, repeat=3))
x -= x.mean(axis=0)
adjusted = numpy.diag(numpy.linalg.qr(x @ model.components_.T, mode="r")) ** 2
print(json.dumps({
    "seconds": seconds,
    "nonzeros": (model.components_ != 0).sum(axis=1).tolist(),
    "variance": adjusted.sum() / (x**2).sum(),
}))
