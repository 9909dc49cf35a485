"""Outcomes made up for the documents' tests, with no run behind them."""

from dataclasses import replace
from datetime import date, datetime, timedelta, timezone

import numpy as np

from eegbench.evaluation.model import (
    ConditionMet,
    Contribution,
    InstrumentUsed,
    MissingStep,
    Outcome,
    Picture,
    Result,
)
from eegbench.inputs.eut import Eut
from eegbench.inputs.rack import Lab, Rack
from eegbench.language.text import Text
from eegbench.procedure.check import INFO, Limits, at_least, at_most, within
from eegbench.procedure.standard import Clause, Remark, Standard
from eegbench.readouts.reading import Trace

CHANNELS = ("Fp1", "Fp2", "C3", "C4")
STARTED = datetime(2026, 3, 21, 9, 30, tzinfo=timezone(timedelta(hours=8)))
TITLES = {
    "5.2.4": "Voltage measurement",
    "5.2.7": "Frequency response",
    "5.2.10": "Noise level",
    "5.2.11": "Common-mode rejection ratio",
}
MISSING = MissingStep(7, ("5.2.4",), Text("Square wave"), Text("It is not in the recording."))
# A 3-4-5 triangle: combined 0.5, expanded 1.0.
BUDGET = (Contribution(Text("Divider"), 0.3), Contribution(Text("Generator"), 0.4))


def row(value=1.2, limits=None, **changes):
    """A voltage error on C3, judged by simple acceptance unless a verdict is given."""
    limits = limits or within(10)
    verdict = "pass" if value is not None and limits.admit(value) else "fail"
    result = Result(
        *("5.2.4", "voltage_error", Text("Voltage error"), "C3", "100 µV, 5 Hz", 1, value, "%"),
        limits,
        "info" if limits == INFO else verdict,
        uncertainty=1.0,
        steps=(3,),
        budget=BUDGET,
    )
    return replace(result, **changes)


def inspection(clause="5.2.2", verdict="pass"):
    label = Text("Appearance and function")
    return Result(clause, "inspection", label, None, None, 1, None, None, INFO, verdict)


def sound_rows(channels=CHANNELS):
    rows = [inspection()]
    for index, channel in enumerate(channels):
        error = 1.2 + index % 4 / 10
        rows.append(row(error, channel=channel, measured=100 + error, measured_unit="µV"))
        for hertz, deviation in ((1, -1.3), (5, 0.1), (20, -2.2), (30, -7.9)):
            named = {"quantity": "response", "label": Text("Response"), "curve_hz": hertz}
            place = {"clause": "5.2.7", "channel": channel, "point": f"{hertz} Hz"}
            rows.append(row(deviation - index % 4 / 5, Limits(-30, 5), **named, **place))
        named = {"quantity": "noise", "label": Text("Noise"), "unit": "µV", "uncertainty": 0.11}
        rows.append(row(2.1, at_most(5), clause="5.2.10", channel=channel, point="10 s", **named))
        named = {"quantity": "cmrr", "label": Text("Rejection"), "unit": "dB", "uncertainty": None}
        place = {"clause": "5.2.11", "channel": channel, "point": "1 V, 10 Hz"}
        rows.append(row(112.9, at_least(80), bound="at_least", budget=(), **named, **place))
    return rows


def square_wave(result):
    times = np.arange(512) / 256
    samples = 56 * np.sign(np.sin(2 * np.pi * 5 * times + 0.1))
    return Picture(Trace(samples, 256.0), ((0.2, -56.0), (0.2, 56.0)))


def outcome(results=None, *, form="jjg954", months=24, eut=None, lab=None, **changes):
    """A real, complete run whose verdict follows its rows."""
    table = {"manufacturer": "Example Medical", "model": "EEG-16", "serial": "A1234"}
    table |= {"country": "China", "customer": "Example Hospital", "channels": CHANNELS}
    table |= {"time_constants": ["1 s"], "low_pass": ["70 Hz"]}
    instrument = Eut.model_validate(table | (eut or {}))
    results = tuple(sound_rows(instrument.channels) if results is None else results)
    failed = [each for each in results if each.verdict == "fail"]
    clauses = tuple(Clause(number, Text(title), list) for number, title in TITLES.items())
    made = Outcome(
        run_id="20260321-0930-7F3A",
        version="0.1.0",
        job="J-77",
        standard=Standard(
            form,
            "STD 1-2000",
            Text("Electroencephalographs"),
            clauses,
            valid_months=months,
            form=form,
        ),
        kind="initial",
        eut=instrument,
        rack=Rack(
            lab=Lab(**{"name": "Example Laboratory", "address": "1 Example Road"} | (lab or {}))
        ),
        operator="Operator 7",
        started=STARTED,
        finished=STARTED + timedelta(minutes=5),
        verdict="fail" if failed else "pass",
        reason=Text("Too few channels passed.") if failed else Text("Every check passed."),
        simulated=False,
        partial=False,
        decision_rule="simple",
        good_channels_needed=len(instrument.channels),
        failed_channels=tuple(dict.fromkeys(each.channel for each in failed if each.channel)),
        undecided_channels=(),
        results=results,
        conditions=(
            ConditionMet("temperature", Text("Temperature"), 22.5, "°C", within(10, of=20), True),
            ConditionMet("humidity", Text("Relative humidity"), 55, "%", at_most(80), True),
        ),
        instruments=(
            InstrumentUsed(
                *("generator", "Keysight", "33522B", "MY001", "C-0142", date(2031, 6, 30)),
                *(False, "data sheet", True),
            ),
            InstrumentUsed("relays.main", "LCUS", "LCUS-8", "", None, None, False, None, False),
        ),
        remarks=(Remark(Text("The period was lengthened."), "deviation"),),
        missing=(),
        certificate_blocks=(),
        journal_sha256="ab" * 32,
        picture=square_wave,
    )
    return replace(made, **changes)


def failing(**changes):
    """C3 reads 12.3 % high."""
    rows = [
        replace(each, value=12.3, measured=112.3, verdict="fail")
        if (each.clause, each.channel) == ("5.2.4", "C3")
        else each
        for each in sound_rows()
    ]
    return outcome(rows, **changes)
