"""Samples that are not numbers: a gap in the recording, or a channel that cannot be used."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from eegbench.language.text import Text
from eegbench.readouts.samples.formats import limits

Mask = NDArray[np.bool_]
TOO_MANY_HOLES = Text("Over 1 % of its samples are not numbers that can be read. Export it again.")


def unusable_channels(blocks: Iterable[Mask]) -> Mask:
    """Those with many holes of their own. Each block has a row of holes for each channel."""
    own, count = np.zeros(1, int), 0
    for block in blocks:
        own = own + block.sum(axis=1) - block.all(axis=0).sum()
        count += block.shape[1]
    return own > max(count // 100, 1)


def lost_in(block: Mask, unusable: Mask) -> Mask:
    """A few holes in one channel are a gap in all, so that the channels keep one timeline."""
    return np.asarray(block[~unusable].any(axis=0) | block.all(axis=0))


def edges_of(lost: Iterable[Mask]) -> list[int]:
    """Where each run of lost samples starts and where it stops, in turn."""
    edges: list[int] = []
    at = 0
    for block in lost:
        edges += (np.flatnonzero(np.diff(block, prepend=bool(len(edges) % 2))) + at).tolist()
        limits.check_gaps(len(edges) // 2)
        at += len(block)
    return edges
