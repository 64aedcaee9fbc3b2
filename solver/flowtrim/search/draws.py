"""Random draws for kernels, which seed numba's generator before they use these."""

import numpy as np

from flowtrim.runtime.compiling import inlined


@inlined
def below(count: int) -> int:
    """From 0 to `count` (exclusive), evenly."""
    return min(int(np.random.random() * count), count - 1)


@inlined
def mostly_small(most: int) -> int:
    """From 1 to `most`, with the small far more likely."""
    draw = np.random.random()
    return 1 + min(int(draw * draw * most), most - 1)
