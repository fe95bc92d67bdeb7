"""Names for the kinds of numpy array that the package passes around."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Index = NDArray[np.intp]
Names = NDArray[np.object_]
#: Some of the routes.
Part = slice | Index
