"""How crookedly the paper lay: the slopes along which its lines add up most sharply."""

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy import fft

from eegbench.readouts.pictures.tracing.model import Skew

MOST_SLOPE = 0.09  # five degrees
OFF_SQUARE = 0.01  # by which a feed may put the two directions out of square
BANDS = 32
FINER = 8  # shifts to each pixel
LINED_UP, RULED = 1.5, 4.0  # of clarity: chance gives less, and straight lines up to 15
LEAST_GAIN = 1.04  # of sharpness, below which the picture is taken as it lies


def find_skew(image: Image.Image) -> Skew:
    width, height = image.size
    across, down = max(width // BANDS, 1), max(height // BANDS, 1)
    rows = np.asarray(image.reduce((across, 1))).min(axis=2).T[: width // across]
    columns = np.asarray(image.reduce((1, down))).min(axis=2)[: height // down]
    level = _Bands(rows, across).sharpest
    upright = _Bands(columns, down).sharpest
    (slope, clarity), (lean, other) = level(0.0, MOST_SLOPE), upright(0.0, MOST_SLOPE)
    # Sloping traces may pass for level lines, so time lines and edges count where they are clearer.
    if other > clarity:
        slope, clarity = level(-lean, OFF_SQUARE)
        return Skew(slope if clarity > RULED else -lean, lean)
    return Skew(slope, upright(-slope, OFF_SQUARE)[0])


class _Bands:
    """The mean profiles of parallel bands, and how alike they are when shifted."""

    def __init__(self, profiles: NDArray[np.uint8], apart_px: int) -> None:
        count, size = profiles.shape
        padded = fft.next_fast_len(size + round(1.2 * MOST_SLOPE * count * apart_px), real=True)
        spectra = fft.rfft(np.diff(profiles.astype(np.float32)), padded)[:, : padded * 5 // 16]
        pairs = [
            (spectra[gap:] * spectra[: count - gap].conj()).sum(axis=0) for gap in range(count)
        ]
        self._likeness = fft.irfft(pairs, padded * FINER)  # by gap and shift
        self._apart_px = apart_px

    def sharpest(self, usual: float, reach: float) -> tuple[float, float]:
        """The slope, and its clarity."""
        count, size = self._likeness.shape
        step = 0.1 / (count * self._apart_px)
        slopes = usual + step * np.arange(-round(reach / step), round(reach / step) + 1)
        gaps = np.arange(1, count)[:, None]
        shifts = np.rint(slopes * gaps * self._apart_px * FINER).astype(int) % size
        sharpness = self._likeness[gaps, shifts].sum(axis=0)
        best = int(np.argmax(sharpness))
        clarity = float(sharpness[best] / (self._likeness[0, 0] + 1e-9))
        better = sharpness[best] > LEAST_GAIN * sharpness[slopes.size // 2]
        return float(slopes[best]) if clarity > LINED_UP and better else usual, clarity
