"""Type aliases for NumPy arrays. The axes of each array are described where that array is declared."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Words = NDArray[np.uint64]
Texts = NDArray[np.object_]
