"""The array type of everything numeric."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
