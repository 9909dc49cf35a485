"""What one channel of a generator is set to, and how closely it must read back.

An arbitrary wave's samples are stretched to span -1 to 1, and its amplitude and offset are set to
match. Otherwise the level would depend on whether the generator's amplitude means its full scale or
the span of the data. So it is the span that must reach the generator's least level.
"""

import zlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from eegbench_drivers import Wave

FEWEST_POINTS = 64


class Arb:
    """One period as it is uploaded: stretched to span -1 to 1, and named after its samples.

    A generator's amplitude may mean its converter's full scale or the span of the data. Once the
    data is stretched the two agree.
    """

    def __init__(self, samples: tuple[float, ...], most_points: int) -> None:
        points = min(max(len(samples), FEWEST_POINTS), most_points)
        places = np.arange(points) * len(samples) / points
        values = np.interp(places, np.arange(len(samples)), samples, period=len(samples))
        self.source = samples
        self.share = float(np.ptp(values)) / 2  # of the wave's full scale
        self.middle = float(values.max()) - self.share
        self.samples = (values - self.middle) / (self.share or 1)
        self.name = f"EB{zlib.crc32(self.samples.tobytes()):08X}"

    def codes(self, lowest: int, highest: int) -> NDArray[np.int64]:
        codes = np.rint(lowest + (self.samples + 1) / 2 * (highest - lowest))
        return np.asarray(codes, dtype=np.int64)

    def listed(self, lowest: int, highest: int) -> str:
        return ",".join(map(str, self.codes(lowest, highest).tolist()))


@dataclass(frozen=True)
class OutputChannel:
    n: int
    shape: str
    frequency_hz: float
    span_v: float
    offset_v: float
    arb: Arb | None

    @property
    def span_tolerance_v(self) -> float:
        """Half a step of four digits, or of 0.1 mV."""
        return 0.51 * max(self.span_v * 1e-3, 1e-4)

    @property
    def offset_tolerance_v(self) -> float:
        return 0.51 * max(abs(self.offset_v) * 1e-3, 1e-3) if self.offset_v else 1e-5


def hertz_tolerance(hertz: float) -> float:
    return hertz * 1e-5 + 1e-6


def share_of_scale(wave: Wave) -> float:
    if wave.waveform is None:
        return 1.0
    return (max(wave.waveform.samples, default=0) - min(wave.waveform.samples, default=0)) / 2
