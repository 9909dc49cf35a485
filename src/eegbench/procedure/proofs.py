"""The steps that a programme gains where nothing else would show that channel and rack work."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from eegbench.inputs import routes
from eegbench.inputs.eut import Eut, nearest
from eegbench.inputs.rack import Rack
from eegbench.procedure.blanks import blank_reads, shows_signal
from eegbench.procedure.check import Check
from eegbench.procedure.measurands import (
    BASELINE_STEP,
    POLARITY,
    SINE_AMPLITUDE,
    residual,
)
from eegbench.procedure.settings import Settings
from eegbench.procedure.standard import Clause
from eegbench.procedure.step import Read, Step, Switch
from eegbench.procedure.stimulus import sine

# A perfect EUT shows nothing of these parts in its leads, but the differentiator's resistor does.
PASSIVE = (routes.SKIN, routes.UNBALANCE, routes.SERIES, routes.PATIENT_RESISTOR)
LOADED = (routes.DIVIDER, routes.DIFFERENTIATOR)
SIZE_MM, USUAL_UV_MM, HERTZ = 20, 10, 10
TYPED_CHANNELS = 3  # enough to outvote a dead one
_LARGE = ("residual", "baseline_step")  # whose limits may lie beyond a pen's travel


def with_proofs(
    checks: Sequence[tuple[Clause, Check]], eut: Eut, rack: Rack
) -> list[tuple[Clause, Check]]:
    """Each proof goes to the first check that needs it, and serves all the others."""
    heights = _Heights(eut)
    for read in (read for _, check in checks for read in check.all_reads):
        heights.add(read)
    proven: set[str] = set()
    completed = []
    for clause, check in checks:
        proofs = list(_of_channels(check, heights, eut))
        for step in (read.step for read in check.reads):
            parts = (*unseen_parts(step), *[routes.SHORTED] * rests_on_the_short(step, rack))
            for route in (*parts, *[routes.POLARIZATION] * bool(step.polarization_mv)):
                if route not in proven and _has_relays(route, rack):
                    proofs += _of_route(route, step, eut, rack)
                    proven.add(route)
        completed.append((clause, replace(check, proofs=(*proofs,)) if proofs else check))
    return completed


def unseen_parts(step: Step) -> list[str]:
    """The routes in the leads that its result rests on. A short counts where it is switched."""
    switched = step.switch is not None and step.switch.route is not None
    return [name for name in step.route if name in PASSIVE or (name == routes.SHORTED and switched)]


def rests_on_the_short(step: Step, rack: Rack) -> bool:
    """Whether common mode joins the inputs by the short's relays. Open, they fail a sound EUT."""
    both = (routes.SHORTED, routes.COMMON_MODE)
    short, common = (set(rack.routes[n].close or ()) if n in rack.routes else set() for n in both)
    return routes.COMMON_MODE in step.route and bool(short) and short <= common


class _Heights:
    """The tallest stimulus that is read on each channel, in millimetres of trace."""

    def __init__(self, eut: Eut) -> None:
        self._eut = eut
        self._mm: dict[str, float] = {}

    def add(self, read: Read) -> None:
        if shows_signal(read) and read.step.stimulus:
            for channel in read.channels or self._eut.channels:
                scale = read.step.settings.sensitivity_of(channel) or USUAL_UV_MM
                height_mm = read.step.stimulus.amplitude_uv / scale
                self._mm[channel] = max(height_mm, self._mm.get(channel, 0.0))

    def suffice_for(self, read: Read) -> bool:
        least_mm = 0.85 * SIZE_MM if self._eut.drawn and read.measurand.key in _LARGE else 0.0
        named = set(read.channels or self._eut.channels).intersection(self._eut.channels)
        return all(self._mm.get(channel, 0.0) > least_mm for channel in named)


def _of_channels(check: Check, heights: _Heights, eut: Eut) -> Iterator[Read]:
    """In an export, the marks show that a channel is alive."""
    analysed = (read for read in check.reads if read.measurand.shown and read.step.stimulus)
    for read in (*blank_reads(check), *(r for r in analysed if not r.step.settings.averaging)):
        marked = eut.readout == "export" and eut.export_filtered and not read.measurand.shown
        if not marked and not heights.suffice_for(read):
            main = routes.PKU_EEG if routes.PKU_EEG in read.step.route else routes.DIVIDER
            step = _sine_step(read.step.settings, eut, (main,))
            heights.add(proof := step.read(SINE_AMPLITUDE, step.settings.plugged))
            yield proof


def _of_route(route: str, beside: Step, eut: Eut, rack: Rack) -> Iterator[Read]:
    channels = beside.settings.plugged or eut.channels
    if eut.readout == "operator":
        channels = channels[:TYPED_CHANNELS]
    if route == routes.SHORTED or (route in PASSIVE and routes.DIFFERENTIATOR in rack.routes):
        plain = _sine_step(beside.settings, eut, LOADED if route in PASSIVE else (routes.DIVIDER,))
        left = SINE_AMPLITUDE if route in PASSIVE else residual(HERTZ)
        yield plain.read(SINE_AMPLITUDE, channels)
        yield replace(plain, route=(*plain.route, route)).read(left, channels)
    metered = rack.voltmeter and _has_relays(routes.METER_OUTPUT, rack)
    if route == routes.POLARIZATION and not metered and eut.readout in ("operator", "chart"):
        negative = Switch(polarization_mv=-abs(beside.polarization_mv))
        step = Step(None, _usual(beside.settings, eut), 1.5, switch=negative)
        yield from (step.read(each, channels) for each in (BASELINE_STEP, POLARITY))


def _has_relays(route: str, rack: Rack) -> bool:
    return route in rack.routes and rack.routes[route].close is not None


def _sine_step(beside: Settings, eut: Eut, wiring: tuple[str, ...]) -> Step:
    settings = _usual(beside, eut)
    size_uv = SIZE_MM * (settings.sensitivity_uv_mm or USUAL_UV_MM)
    return Step(sine(size_uv, HERTZ), settings, 1.0, route=wiring)


def _usual(beside: Settings, eut: Eut) -> Settings:
    """The same filters, at a sensitivity where neither noise nor the generator is in the way."""
    sensitivity = nearest(eut.sensitivities, USUAL_UV_MM) if beside.sensitivity_uv_mm else None
    return Settings(
        beside.time_constant_s,
        beside.low_pass_hz,
        sensitivity,
        beside.speed_mm_s,
        montage=beside.montage,
        plugged=beside.plugged,
    )
