"""Leading components by scikit-learn's ARPACK. Arguments: file of doubles, rows, columns, components."""
import json
import sys
import time

try:
    import numpy as np
    from sklearn.decomposition import PCA
except ImportError:
    sys.exit(3)

n, p, k = map(int, sys.argv[2:5])
x = np.fromfile(sys.argv[1]).reshape(p, n).T
began, cpu = time.perf_counter(), time.process_time()
model = PCA(k, svd_solver="arpack", random_state=1).fit(x)
took = {"seconds": time.perf_counter() - began, "cpu": time.process_time() - cpu}
print(json.dumps({**took, "variance": model.explained_variance_.sum()}))
