"""The converter's step, which a file's header may understate or leave out."""

from collections.abc import Sequence

import numpy as np

from eegbench.readouts.samples.formats.model import Recording


def step_uv(recording: Recording, channel: int, stretches: Sequence[tuple[float, float]]) -> float:
    """The header's step, unless all values of the marks lie on a coarser grid.

    `stretches` are the marks' times. Their sines pass through every value within their range.
    """
    stated = recording.channels[channel].step_uv
    if not stretches:
        return stated
    samples = np.concatenate([recording.samples(channel, *each) for each in stretches])
    values = np.unique(samples[np.isfinite(samples)])
    if not 4 <= values.size <= samples.size / 2:
        return stated
    gaps = np.diff(values)
    usual = float(np.median(gaps))
    if usual < 2.5 * stated or gaps.min() < 0.6 * usual:
        return stated
    return float(gaps[gaps < 1.5 * usual].mean())
