"""The kinds of array that pass between modules, and into kernels."""

import math
from typing import Annotated, TypeVar

import numpy as np
from numpy.typing import NDArray

# Each names its element a second time, for `compiling`: how NumPy lays out `NDArray` is private.
Floats = Annotated[NDArray[np.float64], np.float64]
Ints = Annotated[NDArray[np.int64], np.int64]
Flags = Annotated[NDArray[np.bool_], np.bool_]
Bits = Annotated[NDArray[np.uint64], np.uint64]
Float32s = Annotated[NDArray[np.float32], np.float32]
Int32s = Annotated[NDArray[np.int32], np.int32]
UInt16s = Annotated[NDArray[np.uint16], np.uint16]
Bytes = Annotated[NDArray[np.uint8], np.uint8]

_Array = TypeVar("_Array")
# A kernel takes `Ints` to have one dimension, and `Matrix[Ints]` two.
Matrix = Annotated[_Array, 2]

# Kernels work on 512 bits at a time, so a row of bits holds a whole number of such blocks.
BLOCK_WORDS = 8


def empty_rows(n: int, *shape: int) -> Bits:
    """Empty sets with room for n points, each starting on a cache line."""
    words = BLOCK_WORDS * max(1, -(-n // (64 * BLOCK_WORDS)))
    size = words * math.prod(shape)
    memory = np.zeros(size + BLOCK_WORDS, np.uint64)
    skip = -memory.__array_interface__["data"][0] % 64 // 8
    return memory[skip : skip + size].reshape(*shape, words)
