"""What the filters do to EEG-7, and which design of filters a run's readings show.

The corners are always the declared ones, so that a filter which is out of tolerance stays a fault.
Only the order and the phase are recognised, and only where the EUT file does not state them.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import product
from statistics import fmean
from typing import Any

from eegbench_sequences import Eut, FilterDesign, Read, Recognised, Settings, Text, figure
from eegbench_sequences.ideal import HELD_SHARE
from eegbench_sequences.r50_2_087.eeg7_estimator import HARMONICS, features

# Misfits, as the rms of relative errors. Times count three times, as their limits are that narrow.
GOOD, CLOSE, TIME_WEIGHT = 0.006, 0.015, 3.0
TOO_HIGH = (1.35, 1.5, 1.65, 1.8)  # times the declared corner
SLOW_HZ = 400  # Below this sample rate, the converter's own low-pass shows in Table 6.
_PHASES: dict[Any, Text] = {
    "causal": Text("causal"),
    "zero": Text("zero-phase"),
    "forward-backward": Text("run forward and backward"),
}
_NO_FILTERS = Settings()


@dataclass(frozen=True)
class Feature:
    """One reading of EEG-7: the distance between two points, its shape, or a harmonic's size."""

    read: Read
    name: str | int  # as `features` names it, or the number of a harmonic
    nominal: float  # what a share of 1 reads, in the measurand's unit

    def behind(self, design: FilterDesign, settings: Settings | None = None) -> float:
        """What a perfect instrument reads, by default with the settings of its step."""
        step = self.read.step
        assert step.stimulus
        return (
            self.nominal
            * _shares(design, step.stimulus.frequency_hz, settings or step.settings)[self.name]
        )

    def by_eye(self, eut: Eut) -> bool:
        source = self.read.source(eut)
        return source.by_eye or bool(source.typed_channels)

    def is_lost(self, eut: Eut, design: FilterDesign) -> bool:
        """Whether a person must time a point that these filters flatten, and so can only guess."""
        timed = self.name == "0-4" and self.by_eye(eut)
        return timed and not replace(self, name="turns at 0-4").behind(design)

    def correction(self, design: FilterDesign) -> float:
        return self.behind(FilterDesign(), _NO_FILTERS) / self.behind(design)


@lru_cache(maxsize=2048)
def _shares(design: FilterDesign, hertz: float, settings: Settings) -> dict[str | int, float]:
    gains = design.response([number * hertz for number in HARMONICS], settings).tolist()
    sizes = {number: abs(gain) for number, gain in zip(HARMONICS, gains, strict=True)}
    return {name: share for each in (features(gains), sizes) for name, share in each.items()}


class Recognition:
    """Of the design that best explains a set of features, whatever the EUT's gain and clock."""

    def __init__(self, eut: Eut, seen: Sequence[Feature]) -> None:
        self.declared, self._eut, self._seen = FilterDesign.declared(eut), eut, seen
        self._design = cache(self._best)

    def of(self, constant: Callable[[FilterDesign], float]) -> Recognised:
        def work_out(readings: tuple[float | None, ...]) -> tuple[float, Text | None]:
            design = self._design(readings)
            return constant(design), None if design == self.declared else _described(design)

        return Recognised(tuple(each.read for each in self._seen), work_out)

    def converted(self, design: FilterDesign) -> FilterDesign:
        """As digital filters, behind a converter whose own low-pass is at the top of its band."""
        rate_hz = self._eut.sample_rate
        return replace(design, rate_hz=rate_hz, anti_alias_hz=rate_hz and HELD_SHARE * rate_hz)

    def shows(self, shape: Feature, design: FilterDesign) -> float:
        """1 if the shape is kept, also by digital filters, which shift the phase further."""
        return min(shape.behind(design), shape.behind(self.converted(design)))

    def loses(self, size: Feature, design: FilterDesign) -> float:
        return any(size.is_lost(self._eut, each) for each in (design, self.converted(design)))

    def _best(self, readings: tuple[float | None, ...]) -> FilterDesign:
        """Another design is taken only where it fits closely, and far better than the declared."""
        as_declared = self._misfit(self.declared, readings)
        if as_declared < GOOD:
            return self.declared
        best = min(self._designs(), key=lambda each: self._misfit(each, readings))
        # Readings from a coarse screen fit no design closely, but may still leave no doubt.
        allowed = max(min(CLOSE, as_declared / 2), as_declared / 5)
        misfit = self._misfit(best, readings)
        if misfit >= allowed:
            return self.declared
        if best.high_pass_phase == "forward-backward" and not self._eut.states("filter_phase"):
            # A zero-phase high-pass whose corner is too high looks much the same, and is a fault.
            # Only the slow waves tell them apart.
            rival, waves = (
                replace(best, high_pass_phase="zero"),
                (f.read.step.stimulus for f in self._seen),
            )
            slow = [
                v if w and w.frequency_hz <= 1 else None
                for w, v in zip(waves, readings, strict=True)
            ]
            if min(self._misfit(rival, slow, high) for high in TOO_HIGH) < self._misfit(best, slow):
                return rival
        return best

    def _misfit(
        self, design: FilterDesign, readings: Sequence[float | None], high: float = 1.0
    ) -> float:
        """With the high-pass's corner `high` times the declared one."""
        errors: dict[bool, list[float]] = {}
        for feature, value in zip(self._seen, readings, strict=True):
            if value and not feature.is_lost(self._eut, design):
                is_time = feature.read.measurand.axis == "time"
                at = feature.read.step.settings
                at = replace(at, time_constant_s=at.time_constant_s and at.time_constant_s / high)
                errors.setdefault(is_time, []).append(math.log(value / feature.behind(design, at)))
        squares = [
            ((each - fmean(alike)) * (TIME_WEIGHT if is_time else 1)) ** 2
            for is_time, alike in errors.items()
            for each in alike
        ]
        return math.sqrt(fmean(squares)) if squares else 0.0

    def _designs(self) -> Iterator[FilterDesign]:
        eut, declared = self._eut, self.declared
        highs = [declared.high_pass_order] if eut.states("high_pass_order") else [1, 2, 3, 4]
        lows = [declared.low_pass_order] if eut.states("low_pass_order") else [1, 2, 3, 4, 6, 8]
        # A linear-phase low-pass often stands beside a causal high-pass.
        phases = [(each, each) for each in _PHASES] + [("causal", "zero")]
        if eut.states("filter_phase"):
            phases = [(eut.filter_phase, eut.filter_phase)]
        families: list[Any] = ["butterworth", "bessel"]
        rates = dict.fromkeys([None, eut.sample_rate])
        designs = product(highs, lows, phases, families, rates)
        for high, low, (first, second), family, rate_hz in designs:
            design = FilterDesign(low, high, first, second, family, declared.hardware_s, rate_hz)
            yield design
            if rate_hz and rate_hz < SLOW_HZ:
                yield self.converted(design)
        # The labels of FIR filters may name the edges of a flat pass band, which holds all EEG-7.
        stated = eut.states("high_pass_order") or eut.states("low_pass_order")
        if ("zero", "zero") in phases and not stated:
            yield FilterDesign(0, 0, hardware_s=declared.hardware_s)


def _described(design: FilterDesign) -> Text:
    if not design.low_pass_order:
        return Text(
            "EEG-7 shows filters that change nothing between their corners, as FIR filters may. "
            "A perfect instrument is taken to have these."
        )
    text = Text(
        "EEG-7 shows a high-pass of order {high} ({high_phase}) and a low-pass of order {low} "
        "({low_phase}). A fault-free EEG is assumed to have these filters, at the declared "
        "cut-off frequencies.",
        high=design.high_pass_order,
        high_phase=_PHASES[design.high_pass_phase],
        low=design.low_pass_order,
        low_phase=_PHASES[design.low_pass_phase],
    )
    if not design.anti_alias_hz:
        return text
    return Text(
        "{filters} It is also assumed to have an anti-aliasing filter of order 2 at {corner}.",
        filters=text,
        corner=figure(design.anti_alias_hz, "Hz"),
    )
