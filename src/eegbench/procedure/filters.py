"""An EEG's filters as they would be if they were perfect."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegbench.inputs.eut import Eut, Phase
from eegbench.procedure.settings import Settings


@dataclass(frozen=True)
class FilterDesign:
    """How the filters are built. Their corners are those of a step's settings."""

    low_pass_order: int = 2
    high_pass_order: int = 1
    high_pass_phase: Phase = "causal"
    low_pass_phase: Phase = "causal"
    low_pass_family: Literal["butterworth", "bessel"] = "butterworth"
    hardware_s: float | None = None  # a fixed first-order high-pass before them
    rate_hz: float | None = None  # of a digital low-pass, which falls off towards half of it
    anti_alias_hz: float | None = None  # a fixed second-order low-pass before the converter

    @classmethod
    def declared(cls, eut: Eut) -> Self:
        orders, phase = (eut.low_pass_order, eut.high_pass_order), eut.filter_phase
        return cls(*orders, phase, phase, hardware_s=eut.hardware_time_constant)

    def response(self, hertz: ArrayLike, settings: Settings) -> NDArray[np.complex128]:
        """The complex gain. A filter that the settings leave open counts as off."""
        hertz = np.maximum(np.asarray(hertz, dtype=float), 1e-12)
        whole = np.ones(hertz.shape, complex)
        corner_hz = settings.low_pass_hz or math.inf
        if math.isfinite(corner_hz):
            ratio = hertz / corner_hz
            if self.rate_hz and corner_hz < 0.45 * self.rate_hz:
                turn = np.pi / self.rate_hz
                ratio = np.abs(np.tan(turn * hertz)) / math.tan(turn * corner_hz)
            poles = low_pass_poles(self.low_pass_order, self.low_pass_family)
            whole *= _phased(_all_pole(1j * ratio, poles), self.low_pass_phase)
        if self.anti_alias_hz:
            whole *= _all_pole(1j * hertz / self.anti_alias_hz, low_pass_poles(2))
        for constant_s, order, phase in (
            (settings.time_constant_s, self.high_pass_order, self.high_pass_phase),
            (self.hardware_s, 1, "causal"),
        ):
            if constant_s and math.isfinite(constant_s):
                mirrored = 1 / (2j * np.pi * hertz * constant_s)
                whole *= _phased(_all_pole(mirrored, low_pass_poles(order)), phase)
        return whole

    def filtered(
        self, period: NDArray[np.float64], seconds: float, settings: Settings
    ) -> NDArray[np.float64]:
        """The steady response to a wave of which `period` is one period."""
        hertz = np.fft.rfftfreq(len(period), seconds / len(period))
        return np.fft.irfft(np.fft.rfft(period) * self.response(hertz, settings), len(period))


@cache
def low_pass_poles(order: int, family: str = "butterworth") -> NDArray[np.complex128]:
    """Of a low-pass that is 3 dB down at 1 rad/s."""
    if family == "bessel":
        from scipy.signal import besselap

        return np.asarray(besselap(order, "mag")[1], complex)
    return np.exp(1j * np.pi * (2 * np.arange(order) + order + 1) / (2 * order))


def _all_pole(s: NDArray[np.complex128], poles: NDArray[np.complex128]) -> NDArray[np.complex128]:
    return np.asarray(np.prod(-poles / np.subtract.outer(s, poles), axis=-1))


def _phased(causal: NDArray[np.complex128], phase: str) -> NDArray[np.complex128]:
    power = {"zero": 1, "forward-backward": 2}.get(phase)
    return causal if power is None else np.abs(causal) ** power + 0j
