"""How long the EUT's filters need after each change.

Every change leaves a charge in each high-pass, which decays with its time constant. A step waits
until what is left is small beside what the step measures.

A digital EEG also gets `RINGING_S` before its polarization changes, and for a signal near the
corner of its low-pass, because steep filters ring and a linear-phase filter rings ahead of a jump.
After a retry or a resume, the wait is that for the run's largest jump of polarization.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from eegbench.inputs import routes
from eegbench.inputs.eut import Eut
from eegbench.procedure.settings import Settings
from eegbench.procedure.standard import SettlingNeeds
from eegbench.procedure.step import Step, Stimulus

GUARD_S = 0.12  # kept clear at both ends of a recording, for the error in finding it
RINGING_S = 1.0  # that a steep low-pass may ring: around an overload, or near its corner
OVERLOAD_UV = 10e3  # a jump from which an amplifier may need its recovery time
SHARE = 0.05  # of a signal's size that may be left to settle
QUIET_UV = 0.1  # that may be left where noise or drift is measured
REPLUGGING_UV = 100e3  # that an open input may have drifted to
SWITCHING_UV = 10.0  # from a relay's contacts, or a filter that restarts


@dataclass
class _HighPass:
    time_constant_s: float  # infinite where it is off, and then it holds nothing
    charge_uv: float = SWITCHING_UV
    signal_uv: float = 0.0  # what it holds of the signal that is playing

    def held_uv(self, stimulus: Stimulus | None) -> float:
        """The peak of the part of a steady signal that it takes away."""
        if stimulus is None:
            return 0.0
        cycles = stimulus.frequency_hz * self.time_constant_s
        if stimulus.shape == "square":
            return stimulus.amplitude_uv / 2 * math.tanh(1 / (4 * cycles))
        return stimulus.amplitude_uv / 2 / math.hypot(1, 2 * math.pi * cycles)


class Settling:
    """Follows an upper estimate of the charges, in µV at the input."""

    def __init__(self, eut: Eut, needs: SettlingNeeds) -> None:
        self._needs = needs
        self._set = _HighPass(max(eut.time_constants))
        self._both = (self._set, _HighPass(eut.hardware_time_constant or math.inf))
        self._low_pass_hz = min(eut.low_pass)
        self._digital = not eut.on_paper
        self._recovery_s = eut.recovery_time or 0.0
        self._blocked_s = self._ringing_s = 0.0  # still to come
        self._stimulus: Stimulus | None = None
        self._route: Sequence[str] = ()
        self._calibrator = Stimulus(eut.calibrator_shape, 0.0, eut.calibrator_frequency or 1.0)
        self._polarization_mv = 0.0
        self._inputs = (Settings().mode, Settings().montage)
        self._plugged: tuple[str, ...] | None = None

    def set_filters(self, settings: Settings) -> None:
        wanted = settings.time_constant_s or self._set.time_constant_s
        if wanted != self._set.time_constant_s:  # a digital filter may start afresh
            self._set.charge_uv += SWITCHING_UV + abs(self._polarization_mv) * 1e3
        self._set.time_constant_s = wanted
        if self._plugged not in (None, settings.plugged):
            self.disturb(REPLUGGING_UV)
        if self._inputs != (settings.mode, settings.montage):  # other direct voltages come in
            drop_uv = self._needs.bias_ua * _lead_ohm(self._route)
            self.disturb(SWITCHING_UV + drop_uv + abs(self._polarization_mv) * 1e3)
        self._plugged, self._inputs = settings.plugged, (settings.mode, settings.montage)
        self._low_pass_hz = settings.low_pass_hz or self._low_pass_hz
        calibrator = replace(self._calibrator, amplitude_uv=settings.calibrator_uv or 0.0)
        if calibrator != self._calibrator:
            for each in self._both:
                each.charge_uv += each.held_uv(self._calibrator) + each.held_uv(calibrator)
        self._calibrator = calibrator

    def apply(
        self, stimulus: Stimulus | None, route: Sequence[str], polarization_mv: float
    ) -> None:
        jump_uv = abs(polarization_mv - self._polarization_mv) * 1e3
        if route != self._route:
            needs = self._needs
            current_ua = needs.bias_ua + abs(polarization_mv) * 1e3 / needs.least_input_ohm
            jump_uv += SWITCHING_UV + abs(_lead_ohm(route) - _lead_ohm(self._route)) * current_ua
        self.disturb(jump_uv)
        if stimulus != self._stimulus or route != self._route:
            if self._digital and _near(stimulus, self._low_pass_hz):
                self._ringing_s = RINGING_S
            for each in self._both:
                held_uv = each.held_uv(stimulus) * self._share_recorded(route)
                each.charge_uv += each.signal_uv + held_uv
                each.signal_uv = held_uv
        self._stimulus, self._route, self._polarization_mv = stimulus, route, polarization_mv

    def disturb(self, microvolts: float) -> None:
        for each in self._both:
            each.charge_uv += microvolts
        if microvolts > OVERLOAD_UV:
            self._blocked_s, self._ringing_s = self._recovery_s, RINGING_S

    def wait(self, seconds: float) -> None:
        """Nothing decays while the amplifier is blocked: the filters may come after it."""
        free_s = max(seconds - self._blocked_s, 0.0)
        self._blocked_s = max(self._blocked_s - seconds, 0.0)
        self._ringing_s = max(self._ringing_s - free_s, 0.0)
        for each in self._both:
            slowest_s = self._needs.slowest * each.time_constant_s
            each.charge_uv *= math.exp(-free_s / slowest_s) if math.isfinite(slowest_s) else 0.0

    def seconds_until(self, tolerance_uv: float) -> float:
        decays_s = (
            self._needs.slowest * each.time_constant_s * math.log(each.charge_uv / tolerance_uv)
            for each in self._both
            if math.isfinite(each.time_constant_s) and each.charge_uv > tolerance_uv
        )
        return self._blocked_s + max(1 / self._low_pass_hz, self._ringing_s, *decays_s)

    def tolerance_uv(self, step: Step) -> float:
        """How much charge a step can bear."""
        if step.settings.mode == "impedance":
            return math.inf
        if step.settings.mode == "calibrator" and step.settings.calibrator_uv:
            return SHARE * step.settings.calibrator_uv
        on_paper = 0.02 * (step.settings.sensitivity_uv_mm or 0)  # a fiftieth of a millimetre
        pulses = (
            routes.DIFFERENTIATOR in step.route
            and step.stimulus
            and step.stimulus.shape == "square"
        )
        if step.stimulus and not pulses:  # between pulses it is the baseline that is read
            return SHARE * step.stimulus.amplitude_uv * self._share_recorded(step.route)
        return max(QUIET_UV, on_paper, 1.0 if step.switch else 0)

    def _share_recorded(self, route: Sequence[str]) -> float:
        if routes.COMMON_MODE not in route:
            return 1.0
        needs = self._needs
        return needs.unbalanced_residual if routes.UNBALANCE in route else needs.residual


def _near(stimulus: Stimulus | None, corner_hz: float) -> bool:
    """Whether it starts a steep low-pass ringing."""
    return stimulus is not None and 0.8 < stimulus.frequency_hz / corner_hz < 1.25


def _lead_ohm(route: Sequence[str]) -> float:
    kinds = (routes.kind_of(name) for name in route)
    resistances = [kind.resistance_ohm or kind.lead_ohm for kind in kinds if kind]
    return 0.0 if routes.PATIENT_RESISTOR in route and routes.SHORTED in route else sum(resistances)
