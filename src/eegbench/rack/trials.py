"""Finds out what the instruments will refuse, with every output off."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from functools import partial

from eegbench.errors import RackError
from eegbench.language.figures import figure
from eegbench.language.text import Text
from eegbench.rack.bench import Bench
from eegbench.rack.drive import Drive
from eegbench.rack.roles import Wave

ATTEMPTS = 3  # a refusal comes every time, and a fault of the link does not
RECOVERY_S = 1.0
_SHAPES = {
    "sine": Text("sine"),
    "square": Text("square"),
    "triangle": Text("triangle"),
    "dc": Text("DC"),
}


@dataclass(frozen=True)
class Demand:
    """What one instrument must give, or measure. A DC source's level is a wave of that shape."""

    instrument: str
    wave: Wave

    @property
    def form(self) -> Hashable:
        """All but its level and frequency."""
        wave = self.wave
        return self.instrument, wave.shape, wave.waveform, wave.triggered, wave.balanced

    @property
    def is_optional(self) -> bool:
        """A sound generator may have no arbitrary waves and no bursts."""
        return bool(self.wave.waveform or self.wave.triggered)

    @property
    def words(self) -> Text:
        wave = self.wave
        name = _SHAPES.get(wave.shape, wave.shape)
        if wave.waveform:
            name = Text("arbitrary wave {name}", name=wave.waveform.name)
        hertz = "" if wave.shape == "dc" else f", {figure(wave.frequency_hz, 'Hz', 4)}"
        words = Text(
            "{first} {second}", first=name, second=figure(wave.amplitude_v, "V", 4) + hertz
        )
        return Text("triggered {wave}", wave=words) if wave.triggered else words


def demands_of(drive: Drive, *, metered: bool = False) -> list[Demand]:
    demands = [Demand("dc_source", Wave("dc", drive.dc_v, 0.0))] if drive.dc_v else []
    if drive.wave:
        demands += [
            Demand(each, drive.wave) for each in (drive.generator, *["voltmeter"] * metered)
        ]
    return demands


def refusals(
    bench: Bench, demands: Iterable[Demand], on_trouble: Callable[[RackError], None]
) -> dict[Demand, RackError]:
    """Raises RackError if an instrument is lost. `on_trouble` gets the faults that went away.

    Of each form the extremes of level and frequency are tried, and the rest only if some of
    these fail and some do not.
    """
    forms: dict[Hashable, list[Demand]] = {}
    for demand in dict.fromkeys(demands):
        forms.setdefault(demand.form, []).append(demand)
    refused: dict[Demand, RackError] = {}
    trial = partial(_refusal, bench, on_trouble)
    for alike in forms.values():
        keys = (lambda d: d.wave.amplitude_v, lambda d: d.wave.frequency_hz)
        extremes = dict.fromkeys(pick(alike, key=key) for key in keys for pick in (min, max))
        found = {each: error for each in extremes if (error := trial(each))}
        if len(found) == len(extremes):
            found = dict.fromkeys(alike, next(iter(found.values()))) | found
        elif found:
            found |= {each: e for each in alike if each not in extremes and (e := trial(each))}
        refused |= found
    return refused


def _refusal(
    bench: Bench, on_trouble: Callable[[RackError], None], demand: Demand
) -> RackError | None:
    errors: list[RackError] = []
    while len(errors) < ATTEMPTS:
        try:
            if errors:
                bench.clock.sleep(RECOVERY_S * (len(errors) - 1))
                bench.reopen()
            _try(bench, demand)
        except RackError as error:
            errors.append(error)
            if len(errors) == 2 and str(errors[0]) == str(error):
                break
        else:
            for each in errors:
                on_trouble(each)
            return None
    bench.reopen()
    return errors[0]


def _try(bench: Bench, demand: Demand) -> None:
    bench.clock.sleep(0)  # gives a stop its chance
    if demand.instrument == "dc_source":
        bench.dc_source.try_level(demand.wave.amplitude_v)
    elif demand.instrument in bench.generators:
        bench.generators[demand.instrument].try_wave(demand.wave)
    elif bench.voltmeter:
        bench.voltmeter.try_wave(demand.wave)
