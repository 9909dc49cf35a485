"""The simulated EUT's controls and the box's terminals, worked by typed lines."""

import math
from dataclasses import replace

from eegbench.inputs import routes
from eegbench.inputs.quantities import parse_quantity
from eegbench.inputs.toml_file import suggestion
from eegbench.language.text import Text
from eegbench_simulators.rack.bench import BoxAndEut
from eegbench_simulators.rack.rig import Rig

HELP = """\
time-constant 0.3 s      set the high-pass; also "0.5 Hz" or "off"
low-pass 30 Hz           set the low-pass; also "off"
montage bipolar          or monopolar
calibrator 50 uV         record the built-in calibrator; "off" goes back to the inputs
wire skin series         make these routes by hand; "wire" alone removes them
plug Fp1 Fp2 F3          put these channels on the box's sockets 1, 2, 3, and no others
export [FILE]            write all that has been recorded
quit"""
_WORDS = [line.split()[0] for line in HELP.splitlines()]


def operate(word: str, rest: str, bench: BoxAndEut, rig: Rig) -> None:
    """Raises ValueError with the cause."""
    eut, settings = bench.eut, bench.state.settings
    match word:
        case "time-constant":
            if rest.casefold().endswith("hz") and (hertz := parse_quantity(rest, "Hz")):
                rest = repr(1 / (2 * math.pi * hertz))
            bench.set(replace(settings, time_constant_s=_position(rest, "s", eut.time_constants)))
        case "low-pass":
            bench.set(replace(settings, low_pass_hz=_position(rest, "Hz", eut.low_pass)))
        case "montage":
            if rest not in eut.montages:
                raise ValueError(
                    Text("this EUT has only these: {names}", names=", ".join(eut.montages))
                )
            bench.set(replace(settings, montage="bipolar" if rest == "bipolar" else "monopolar"))
        case "calibrator" if rest == "off":
            bench.set(replace(settings, mode="electrodes", calibrator_uv=None))
        case "calibrator":
            level_uv = _position(rest, "µV", eut.calibrator)
            bench.set(replace(settings, mode="calibrator", calibrator_uv=level_uv))
        case "plug":
            plugged = tuple(rest.replace(",", " ").split())
            if not plugged or len(set(plugged) & set(eut.channels)) < len(plugged):
                raise ValueError(
                    Text(
                        "name each channel once, from these: {names}", names=" ".join(eut.channels)
                    )
                )
            bench.set(replace(settings, plugged=plugged))
        case "wire":
            if unknown := [name for name in rest.split() if routes.kind_of(name) is None]:
                raise ValueError(
                    Text(
                        "there is no such route. {hint}", hint=suggestion(unknown[0], routes.NAMES)
                    )
                )
            rig.wire_by_hand(rest.split())
        case _:
            raise ValueError(suggestion(word, _WORDS))


def _position(text: str, unit: str, positions: tuple[float, ...]) -> float:
    wanted = math.inf if text == "off" else parse_quantity(text, unit, bare=True)
    for each in positions:
        if math.isclose(each, wanted, rel_tol=1e-6):
            return each
    names = ["off" if math.isinf(each) else f"{each:g} {unit}" for each in positions]
    raise ValueError(
        Text("this EUT has only these: {names}", names=", ".join(names) or Text("none"))
    )
