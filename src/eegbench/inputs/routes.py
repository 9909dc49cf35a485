"""The ways in which a rack connects the EUT, by the names that a rack file gives them.

A step names one main route and any modifiers. The planner adds those that depend on the rack:
the divider's tap, the generator, the polarization and its sign.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from eegbench.language.text import Text

# Main routes
DIVIDER = "divider"
DIVIDER_FINE = "divider_fine"
COMMON_MODE = "common_mode"
SHORTED = "shorted"
PATIENT_RESISTOR = "patient_resistor"
PKU_EEG = "pku_eeg"
PKU_EMG = "pku_emg"
RESISTORS = {1: "resistor_1k", 5: "resistor_5k", 20: "resistor_20k", 50: "resistor_50k"}  # by kΩ

# Modifiers
SKIN = "skin"
SERIES = "series"
DIFFERENTIATOR = "differentiator"
UNBALANCE = "unbalance"
POLARIZATION = "polarization"
REVERSED = "polarization_reversed"
SQUARE_GENERATOR = "square_generator"
METER_OUTPUT = "meter_output"


def singles_out(name: str) -> bool:
    """Whether a route may keep a signal from some channels, as one of a lab's own may too."""
    return name not in NAMES


def grounded(number: int) -> str:
    """The modifier that grounds one channel, counted from 1, while the rest are driven."""
    return f"grounded_{number}"


@dataclass(frozen=True)
class RouteKind:
    """What a route does, and the nominal values assumed where a rack file gives none."""

    wiring: Text
    ratio: float | None = None  # None where the route carries no signal of its own
    ceiling_v: float = 0.0  # the most that the source may be set to, peak to peak or DC
    resistance_ohm: float | None = None
    capacitance_f: float | None = None
    feeds_all: bool = False  # It divides a signal for every input, so sync markers can take it.
    lead_ohm: float = 0.0  # that it puts into each lead
    connecting: tuple[Text, ...] = ()  # the steps by which a person wires it
    removing: Text | None = None
    # For a terminal: a part's symbol, or a main route's two lines with a place for the parts.
    sketch: tuple[str, ...] = ()

    @property
    def steps(self) -> tuple[Text, ...]:
        return self.connecting or (Text("Make this connection: {wiring}", wiring=self.wiring),)

    @property
    def removal(self) -> Text:
        return self.removing or Text("Undo this connection: {wiring}", wiring=self.wiring)


_REMOVE_THE_DIVIDER = Text("Remove the divider.")
_FROM_THE_DIVIDER = (Text("Connect the divider's output between every input and the reference."),)
_KINDS = {
    DIVIDER: RouteKind(
        Text(
            "The generator is connected through the divider, between every input and the reference."
        ),
        1e3,
        10.0,
        feeds_all=True,
        connecting=(Text("Connect the generator to the divider's input."), *_FROM_THE_DIVIDER),
        removing=_REMOVE_THE_DIVIDER,
        sketch=("GEN + --[ DIV ]{}-- IN 1..n", "GEN - --[ DIV ]---- REF"),
    ),
    DIVIDER_FINE: RouteKind(
        Text(
            "The generator is connected through the divider's fine tap, between every input "
            "and the reference."
        ),
        1e4,
        10.0,
        connecting=(
            Text("Connect the generator to the divider's input, and use its fine tap."),
            *_FROM_THE_DIVIDER,
        ),
        removing=_REMOVE_THE_DIVIDER,
        sketch=("GEN + --[ DIV fine ]{}-- IN 1..n", "GEN - --[ DIV fine ]---- REF"),
    ),
    COMMON_MODE: RouteKind(
        Text(
            "The generator is connected with no divider, between earth and all inputs. The "
            "inputs are joined to the reference."
        ),
        1,
        2.0,
        connecting=(
            Text("Join all inputs and the reference."),
            Text("Connect the generator between them and earth, with no divider."),
        ),
        removing=Text("Disconnect the generator, and separate the inputs from the reference."),
        sketch=("GEN + {}-- IN 1..n + REF", "GEN - ---- GND"),
    ),
    SHORTED: RouteKind(
        Text("All inputs and the reference are connected to ground."),
        connecting=(Text("Connect all inputs and the reference to ground."),),
        removing=Text("Disconnect the inputs from ground."),
        sketch=("GND {}-- IN 1..n", "GND ---- REF"),
    ),
    PATIENT_RESISTOR: RouteKind(
        Text("Resistor R8 is between each input and the reference."),
        resistance_ohm=5e3,
        sketch=("REF --[R8]{}-- IN 1..n", ""),
    ),
    PKU_EEG: RouteKind(
        Text(
            "The generator is connected to the PKU-EEG. Each socket goes to the input of "
            "the same number, and N goes to N."
        ),
        2e4,
        20.0,
        feeds_all=True,
        lead_ohm=22e3,
        connecting=(
            Text("Connect the generator to the PKU-EEG."),
            Text("Connect each socket of the PKU-EEG to the input of the same number, and N to N."),
        ),
        removing=Text("Remove the PKU-EEG."),
        sketch=("GEN --[ PKU-EEG 1..n ]{}-- IN 1..n", "      [ PKU-EEG N    ]---- REF"),
    ),
    PKU_EMG: RouteKind(
        Text(
            "The generator is connected through the PKU-EMG to the inputs. The "
            "stimulator is connected through its adapter to the generator's trigger. "
            "Never wire a stimulator straight to a trigger input."
        ),
        2e4,
        20.0,
        sketch=("GEN -----[ PKU-EMG ]{}-- IN", "GEN TRIG --[ ADAPTER ]-- STIM"),
    ),
    **{
        name: RouteKind(
            Text(
                "A resistor of {value} is between each input and the reference.", value=f"{kohm} kΩ"
            ),
            resistance_ohm=kohm * 1e3,
            sketch=(f"REF --[{kohm}k]{{}}-- IN 1..n", ""),
        )
        for kohm, name in RESISTORS.items()
    },
    SKIN: RouteKind(
        Text("The skin impedance Z1 is in each input lead."), resistance_ohm=4.7e3, sketch=("Z1",)
    ),
    SERIES: RouteKind(
        Text("The series impedance Z2 is in each input lead."),
        resistance_ohm=620e3,
        capacitance_f=4.7e-9,
        sketch=("Z2",),
    ),
    DIFFERENTIATOR: RouteKind(
        Text("The 50 ms differentiator is between the divider and the inputs."),
        resistance_ohm=100e3,
        capacitance_f=0.5e-6,
        sketch=("RC 50 ms",),
    ),
    UNBALANCE: RouteKind(
        Text("Z1 is in each input lead, but not in the reference lead."),
        resistance_ohm=4.7e3,
        sketch=("Z1",),
    ),
    POLARIZATION: RouteKind(
        Text("The DC source is in series with the test signal."), 1, 0.35, sketch=("DC",)
    ),
    REVERSED: RouteKind(Text("The DC source's leads are reversed.")),
    SQUARE_GENERATOR: RouteKind(
        Text("The square-wave generator takes the place of the sine generator.")
    ),
    METER_OUTPUT: RouteKind(Text("The voltmeter is between the input leads and earth.")),
}
NAMES = tuple(_KINDS)
FEEDING = tuple(name for name, kind in _KINDS.items() if kind.feeds_all)
TAPS = (*FEEDING, DIVIDER_FINE)  # with the one that only the planner chooses


def feeding(names: Iterable[str]) -> str:
    """The route by which a signal reaches every input, with these routes' hardware if it can."""
    return next((name for name in names if name != DIVIDER and name in FEEDING), DIVIDER)


def kind_of(name: str) -> RouteKind | None:
    """Describe a route, or None for a name that is not one."""
    if match := re.fullmatch(r"grounded_([1-9][0-9]*)", name):
        return RouteKind(
            Text(
                "Input {number} is off the signal, and is connected to ground through Z1.",
                number=int(match[1]),
            )
        )
    return _KINDS.get(name)
