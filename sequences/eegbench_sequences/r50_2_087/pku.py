"""Recording through the PKU-EEG (Appendix А), as all of 8.4.1 does."""

from dataclasses import dataclass, replace
from typing import Any

from eegbench_sequences import Eut, Montage, Remark, Settings, Step, Stimulus, Text, routes
from eegbench_sequences.available import drawn_at, on_screen, wider_filters

SOCKETS = 16
UV_PER_V = 50  # between a socket and N: 20 000:1
MAGNIFIER_MM = 0.1  # Table 2: its division
MOST_V = 10  # that the GF-05 gives


def montage(eut: Eut, preferred: Montage = "monopolar") -> Montage:
    return preferred if preferred in eut.montages or not eut.montages else eut.montages[0]


def lead_gain(settings: Settings) -> int:
    """Odd and even sockets carry opposite signs, so a bipolar lead sees twice a socket's signal."""
    return 2 if settings.montage == "bipolar" else 1


def most_uv(settings: Settings) -> float:
    return MOST_V * UV_PER_V * lead_gain(settings)


@dataclass(frozen=True)
class Controls:
    """Prescribed settings as this EUT can make them."""

    settings: Settings
    remarks: tuple[Remark, ...] = ()  # on the filters that stand in for prescribed ones
    display: tuple[Text, ...] = ()  # for an EUT that is read on its screen

    def changed(self, **settings: Any) -> "Controls":
        return replace(self, settings=replace(self.settings, **settings))


def controls(
    eut: Eut,
    time_constant_s: float,
    low_pass_hz: float,
    uv_mm: float,
    mm_s: float,
    *,
    tests_filters: bool = False,
) -> Controls:
    filters = wider_filters(eut, time_constant_s, low_pass_hz)
    settings = replace(
        drawn_at(eut, uv_mm, mm_s),
        time_constant_s=filters.time_constant_s,
        low_pass_hz=filters.low_pass_hz,
        montage=montage(eut),
    )
    display = on_screen(eut, uv_mm, mm_s, tests_filters=tests_filters)
    return Controls(settings, filters.remarks, display)


def recording(signal: Stimulus | None, at: Controls, seconds: float, repeat: int = 1) -> Step:
    """A step in which each lead sees `signal`: for bipolar leads, the generator gives half."""
    if signal:
        signal = replace(signal, amplitude_uv=signal.amplitude_uv / lead_gain(at.settings))
    route = (routes.PKU_EEG,)
    return Step(signal, at.settings, seconds, route=route, repeat=repeat, instructions=at.display)
