"""A program that turns one variable of a .mat file, on standard input, into a NumPy or SciPy file.

It runs in a process of its own, because one damaged byte can crash SciPy's reader.
"""

import io
import sys
from typing import Any

import numpy as np
from scipy.io import loadmat
from scipy.sparse import save_npz

if __name__ == "__main__":
    name, converted = sys.argv[1], io.BytesIO()
    stream: Any = io.BytesIO(sys.stdin.buffer.read())
    array: Any = loadmat(stream, variable_names=[name], spmatrix=False)[name]
    if not isinstance(array, np.ndarray):
        save_npz(converted, array, compressed=False)
    else:
        np.save(converted, array, allow_pickle=False)
    sys.stdout.buffer.write(converted.getvalue())
