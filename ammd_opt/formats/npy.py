"""NumPy's .npy files. Only plain numbers are read, so nothing is ever unpickled."""

import math
import warnings
from tokenize import TokenError

import numpy as np
from numpy.lib import format as npy

from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import check_matrix, check_memory, check_points
from ammd_opt.formats.arrays import read_array
from ammd_opt.formats.options import Options
from ammd_opt.formats.source import BLOCK, Source, check_unpacked
from ammd_opt.spaces.checks import as_floats
from ammd_opt.spaces.parts import Parts


def is_npy(source: Source) -> bool:
    return source.start.startswith(npy.MAGIC_PREFIX)


def read_npy(source: Source, options: Options) -> Parts:
    with source.open() as stream:
        try:
            old = npy.read_magic(stream) == (1, 0)
            read_header = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
            with warnings.catch_warnings(action="ignore"):
                shape, by_columns, kind = read_header(stream)
        except (ValueError, TypeError, SyntaxError, TokenError, RecursionError) as error:
            raise InputError("this is not a sound npy file. Save it with numpy.save.") from error
        if kind.kind not in "biuf" or not shape or min(shape) < 1:
            raise InputError(
                f"the array has the type {kind} and the shape {shape}. "
                "Save rows of real numbers, as array.astype(float) gives."
            )
        _check_size(shape, kind.itemsize, options)
        content, size = bytearray(), math.prod(shape) * kind.itemsize
        while len(content) < size and (block := stream.read(min(BLOCK, size - len(content)))):
            content += block
        if len(content) < size or stream.read(1):
            raise InputError(
                f"the shape {shape} does not fit the size of the file. "
                "Get the whole file, with one array in it."
            )
    array = np.frombuffer(content, kind).reshape(shape, order="F" if by_columns else "C")
    if kind.kind in "iuf" and kind.itemsize <= 2 and len(set(shape)) == 2:
        array, kind = array.astype(np.float32), np.dtype(np.float32)  # which holds them exactly
    ready = kind in (np.float64, np.float32, np.bool_)
    values = np.ascontiguousarray(array) if ready else as_floats(array, "the array")
    return read_array(values, options)


def _check_size(shape: tuple[int, ...], item_bytes: int, options: Options) -> None:
    if len(shape) > 1:
        check_points(shape[0])
    if len(shape) == 2 and shape[0] == shape[1] and options.use("format") != "points":
        check_matrix(shape[0])
    check_unpacked(math.prod(shape) * item_bytes)
    check_memory(math.prod(shape) * (item_bytes + 8 * (item_bytes < 4)), "this array")
