"""Fit robpy's CellMCD to each data set of a .npy file. It runs in an environment of its own, without structcov."""

import json
import sys
import time

import numpy as np
from robpy.covariance import CellMCD

for y in np.load(sys.argv[1]):
    start = time.process_time()
    try:
        covariance = CellMCD().fit(y).covariance_.tolist()
    except ValueError:  # it refuses a column with more than a quarter of marginal outliers
        covariance = None
    print(json.dumps({"seconds": time.process_time() - start, "covariance": covariance}))
