"""Control readings, which show that the channels and the rack work.

A blank trace is the ideal result of noise, rejection, crosstalk, drift and patient current. It is
also what a dead channel or a dead relay gives. A check's own formula tells whether a blank trace
would pass it, so no clause has to say so. Where the clauses' own steps would leave such a pass in
doubt, the programme gains a step.

These steps are added:

- A sine, where no size is read on some channel and there are no sync markers to use instead.
- A sine after the last blank trace on paper or a screen. It is repeated if that step is.
- A sine through the differentiator, without and with each part that relays switch into the leads.
- The same sine without and with the short, where a step opens the short or common mode closes it.
- A step with no signal while the negative polarization is switched on, where the EUT is read from
  paper or a screen and no voltmeter sees the box's output.

For the proof of a route, a person reads only three channels.
"""

from collections.abc import Container, Iterator, Sequence
from dataclasses import replace

from eegbench.inputs import routes
from eegbench.inputs.eut import Eut, nearest
from eegbench.inputs.rack import Rack
from eegbench.procedure.check import INFO, Bound, Check, Matched, value_of
from eegbench.procedure.measurands import (
    BASELINE_STEP,
    POLARITY,
    SINE_AMPLITUDE,
    residual,
)
from eegbench.procedure.settings import Settings
from eegbench.procedure.standard import Clause
from eegbench.procedure.step import (
    AppliedAmplitude,
    AppliedDistortion,
    AppliedFrequency,
    Impedance,
    Input,
    Mean,
    Read,
    Recognised,
    Step,
    Switch,
    sine,
)

# A perfect EUT shows nothing of these parts in its leads, but the differentiator's resistor does.
PASSIVE = (routes.SKIN, routes.UNBALANCE, routes.SERIES, routes.PATIENT_RESISTOR)
LOADED = (routes.DIVIDER, routes.DIFFERENTIATOR)
SIZE_MM, CLOSING_MM, USUAL_UV_MM, HERTZ = 20, 10, 10, 10
TYPED_CHANNELS = 3  # enough to outvote a dead one
_TRACE = 1e-6  # stands for nothing, in a formula that may divide by it


def blank_reads(check: Check) -> tuple[Read, ...]:
    """The readings on which the check passes when they are 0. A whole stimulus's size is none."""
    if (check.limits.lower, check.limits.upper) == (INFO.lower, INFO.upper):
        return ()
    reads = [
        read
        for read in check.reads
        if read.step.settings.mode == "electrodes"
        and not (read.shows_signal and read.measurand.size_of == "stimulus")
    ]
    # Times and sizes are tried one by one, as a ratio of two zeros says nothing.
    alone = [(read,) for read in reads if read.shows_signal or read.measurand.unit == "s"]
    together = tuple(read for read in reads if (read,) not in alone)
    passing = (each for each in (together, *alone) if each and _passes(check, each))
    return tuple(read for each in passing for read in each)


def _passes(check: Check, blank: tuple[Read, ...]) -> bool:
    try:
        result = check.quantity.formula(*(_nominal(each, blank) for each in check.inputs))
    except (ArithmeticError, ValueError):
        return True
    value = value_of(result.value if isinstance(result, Bound | Matched) else result)
    return check.limits.admit(value) or check.limits.admit(round(value, 3))


def _nominal(source: Input, blank: tuple[Read, ...]) -> float:
    match source:
        case Mean():
            return _nominal(source.read, blank)
        case Read() if source in blank:
            return _TRACE
        case Read() | AppliedAmplitude():
            return source.step.stimulus.amplitude_uv if source.step.stimulus else 1.0
        case Recognised():
            return 1.0
        case AppliedFrequency():
            return source.step.stimulus.frequency_hz if source.step.stimulus else 1.0
        case AppliedDistortion():
            return 0.0
        case Impedance():
            kind = routes.kind_of(source.route)
            return (kind and kind.resistance_ohm) or 1.0
    return source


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


def later_controls(
    order: Sequence[Step], checks: Sequence[Check], eut: Eut
) -> Iterator[tuple[Check, Step, str, Step | None]]:
    """For each blank trace on a page or a screen, the next step that shows its channel to respond.

    It yields the check, the blank step, the channel and that step, from the last blank step back.
    """
    sizes: dict[Step, list[Read]] = {}
    blanks: dict[Step, dict[Read, Check]] = {}
    for check in checks:
        for read in (each for each in check.all_reads if each.shows_signal):
            sizes.setdefault(read.step, []).append(read)
        unsampled = [each for each in check.reads if each.source(eut).scaled]
        for read in (each for each in unsampled and blank_reads(check) if each in unsampled):
            own = blanks.setdefault(read.step, {})
            if read not in own or read == check.reads[0] != own[read].reads[0]:
                own[read] = check  # A mean also reads the steps of other groups of channels.
    shown: dict[str, Step] = {}
    for step in reversed(order):
        for read in sizes.get(step, ()):
            shown |= dict.fromkeys(read.channels or eut.channels, step)
        for read, check in blanks.get(step, {}).items():
            names = (name for name in read.channels or eut.channels if name in eut.channels)
            yield from ((check, step, name, shown.get(name)) for name in names)


def closing_step(blank: Step, taken: Container[Step]) -> Step:
    """A sine that can follow a blank trace with nothing set anew."""
    settings = replace(blank.settings, singled_out=None, channels_per_pair=1)
    size_uv = CLOSING_MM * (settings.sensitivity_uv_mm or USUAL_UV_MM)
    step = Step(sine(size_uv, HERTZ), settings, 1.0, route=(routes.feeding(blank.route),))
    while step in taken:
        step = replace(step, repeat=step.repeat + 1)
    return step


def may_be_hum(hertz: float, eut: Eut) -> bool:
    """Whether only a reading with the generator off tells a residual from mains pick-up."""
    return abs(hertz / eut.mains_frequency - 1) < 0.1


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
        if read.shows_signal and read.step.stimulus:
            for channel in read.channels or self._eut.channels:
                scale = read.step.settings.sensitivity_of(channel) or USUAL_UV_MM
                height_mm = read.step.stimulus.amplitude_uv / scale
                self._mm[channel] = max(height_mm, self._mm.get(channel, 0.0))

    def suffice_for(self, read: Read) -> bool:
        # The limit of a residue, or of a jump, may lie beyond a pen's travel.
        tall = read.measurand.size_of == "residue" or read.step.switch
        least_mm = 0.85 * SIZE_MM if tall and self._eut.source.lengths else 0.0
        named = set(read.channels or self._eut.channels).intersection(self._eut.channels)
        return all(self._mm.get(channel, 0.0) > least_mm for channel in named)


def _of_channels(check: Check, heights: _Heights, eut: Eut) -> Iterator[Read]:
    """In an export, the sync markers show that a channel responds."""
    analysed = (read for read in check.reads if read.measurand.shown and read.step.stimulus)
    for read in (*blank_reads(check), *(r for r in analysed if not r.step.settings.averaging)):
        source = eut.source
        marked = source.marked and source.filtered and not (source.lengths or read.measurand.shown)
        if not marked and not heights.suffice_for(read):
            step = _sine_step(read.step.settings, eut, (routes.feeding(read.step.route),))
            heights.add(proof := step.read(SINE_AMPLITUDE, step.settings.plugged))
            yield proof


def _of_route(route: str, beside: Step, eut: Eut, rack: Rack) -> Iterator[Read]:
    channels = beside.settings.plugged or eut.channels
    if eut.source.by_eye:
        channels = channels[:TYPED_CHANNELS]
    if route == routes.SHORTED or (route in PASSIVE and routes.DIFFERENTIATOR in rack.routes):
        plain = _sine_step(beside.settings, eut, LOADED if route in PASSIVE else (routes.DIVIDER,))
        left = SINE_AMPLITUDE if route in PASSIVE else residual(HERTZ)
        yield plain.read(SINE_AMPLITUDE, channels)
        yield replace(plain, route=(*plain.route, route)).read(left, channels)
    metered = rack.voltmeter and _has_relays(routes.METER_OUTPUT, rack)
    if route == routes.POLARIZATION and not metered and eut.source.scaled:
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
