"""Reads one channel's bytes out of an interleaved file, in bounded memory.

The file is not mapped: its pages would count as memory, and Windows would keep it locked.
"""

from io import FileIO
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from eegbench.language.text import Text
from eegbench.readouts.samples.formats.limits import Unusable

_BLOCK = 2**20  # bytes read at once
_WORTH_A_SEEK = 2**13  # bytes; skipping fewer costs more than reading them


def read_strided(path: Path, start: int, stride: int, width: int, count: int) -> NDArray[np.uint8]:
    """`count` rows of `width` bytes, the first at `start` and each `stride` after the last."""
    rows = np.empty((count, width), np.uint8)
    with FileIO(path) as file:
        if stride - width >= _WORTH_A_SEEK or stride > _BLOCK:
            flat = rows.ravel().data
            for number in range(count):
                _fill(file, start + number * stride, flat[number * width : (number + 1) * width])
            return rows
        block = np.empty((max(min(_BLOCK // stride, count), 1), stride), np.uint8)
        for first in range(0, count, len(block)):
            part = rows[first : first + len(block)]
            size = (len(part) - 1) * stride + width
            _fill(file, start + first * stride, block.ravel().data[:size])
            part[:] = block[: len(part), :width]
    return rows


def _fill(file: FileIO, position: int, view: memoryview) -> None:
    file.seek(position)
    while view:
        if not (got := file.readinto(view)):
            raise Unusable(
                Text("it became shorter while it was read. Let the export finish first.")
            )
        view = view[got:]
