"""Procedure files: a TOML file names tests from the catalogue, and becomes a `Standard`."""

from collections.abc import Iterator
from functools import partial
from importlib.resources import files

from eegbench.inputs.numbers import quoted
from eegbench.inputs.toml_file import at, load, suggestion
from eegbench_sequences import (
    Check,
    Clause,
    Condition,
    Inspection,
    Limits,
    Remark,
    Setup,
    Standard,
    Text,
)
from eegbench_sequences.ideal import band
from eegbench_sequences.procedures.catalogue import KINDS, Bench, Kind, filters_for
from eegbench_sequences.procedures.file import Procedure, Test, limits_of

INSPECTION = "inspection"
COMMON_KEYS = ("kind", "clause", "title")
MEASURING_KEYS = (
    *("within", "at_least", "at_most", "repeats", "duration"),
    *("time_constant", "low_pass", "sensitivity", "speed"),
)
INSPECTION_KEYS = ("question", "expected")


def standard_of(data: bytes, name: str) -> Standard:
    """Raises InputError, with the file's name, the key and the cause."""
    procedure = load(Procedure, data, name, _problems)
    conditions = tuple(
        Condition(key, Limits(*ends))  # type: ignore[arg-type]
        for key, ends in procedure.conditions
        if ends
    )
    inspections = tuple(
        Inspection(
            number,
            _key(number),
            _typed(test.title) if test.title else Text("Inspection"),
            _typed(test.question or ""),
            test.expected,
        )
        for number, test in procedure.numbered
        if test.kind == INSPECTION
    )
    measuring = ((n, test) for n, test in procedure.numbered if test.kind != INSPECTION)
    return Standard(
        procedure.name,
        procedure.designation or procedure.name,
        _typed(procedure.title) if procedure.title else Text("Measured characteristics"),
        tuple(_clause(number, test, procedure) for number, test in measuring),
        conditions=lambda setup: conditions,
        preparations=lambda setup: map(_typed, procedure.preparations),
        inspections=lambda setup: inspections,
        scope=partial(_filters, procedure),
        valid_months=procedure.valid_months,
    ).built_from(data)


def _filters(procedure: Procedure, setup: Setup) -> Iterator[Text]:
    usual = filters_for(setup.eut, procedure)
    named = band(usual.time_constant_s, usual.low_pass_hz)
    yield Text("Filters: {filters}.", filters=named)
    for number, test in procedure.numbered:
        if (own := filters_for(setup.eut, _completed(test, procedure))) != usual:
            named = band(own.time_constant_s, own.low_pass_hz)
            yield Text("Filters in {clause}: {filters}.", clause=number, filters=named)


def _completed(test: Test, procedure: Procedure) -> Test:
    """With the defaults of its kind and of its file."""
    own = KINDS[test.kind].keys if test.kind in KINDS else {}
    defaults = {**own, "time_constant": procedure.time_constant, "low_pass": procedure.low_pass}
    return test.model_copy(update={k: v for k, v in defaults.items() if getattr(test, k) is None})


def _key(number: str) -> str:
    """An inspection's, which an answers file can name without quotes."""
    return f"inspection_{number.replace('.', '_')}"


def _typed(words: str) -> Text:
    """The author's own words, which are neither translated nor read as a pattern."""
    return Text("{value}", value=words)


def _clause(number: str, test: Test, procedure: Procedure) -> Clause:
    kind, test = KINDS[test.kind], _completed(test, procedure)
    return Clause(
        number,
        _typed(test.title) if test.title else kind.quantity.label,
        partial(_checks, number, test, kind, limits_of(test, kind.scale)),
        optional=procedure.optional,
        method=kind.method,
    )


def _checks(
    number: str, test: Test, kind: Kind, limits: Limits, setup: Setup
) -> Iterator[Check | Remark]:
    for repeat in range(1, test.repeats + 1):
        bench = Bench(number, test, kind.quantity, limits, setup, repeat)
        yield from bench.finished(kind.checks(bench))


def _problems(procedure: Procedure) -> Iterator[Text | str]:
    for key, ends in procedure.conditions:
        if ends and ends[0] >= ends[1]:
            yield at(f"conditions.{key}", Text("give the lowest value first, then the highest"))
    seen: dict[str, int] = {}
    for position, (number, test) in enumerate(procedure.numbered, start=1):
        place = f"test, item {position}"
        if seen.setdefault(_key(number), position) != position:
            cause = Text(
                "test {other} is clause {number} too. Give each test a clause of its own",
                other=seen[_key(number)],
                number=number,
            )
            yield at(f"{place}.clause", cause)
        yield from (at(f"{place}.{key}", cause) for key, cause in _test_problems(test))


def _test_problems(test: Test) -> Iterator[tuple[str, Text | str]]:
    kind = KINDS.get(test.kind)
    if kind is None and test.kind != INSPECTION:
        hint = suggestion(test.kind, (*KINDS, INSPECTION))
        yield "kind", Text("there is no test {name}. {hint}", name=quoted(test.kind), hint=hint)
        return
    own = (*kind.keys, *(k for k in MEASURING_KEYS if k not in kind.refuses)) if kind else ()
    taken = own or INSPECTION_KEYS
    for key in sorted(test.model_fields_set - {*COMMON_KEYS, *taken}):
        cause = Text(
            "a test of this kind has no such key. Its keys are {names}", names=", ".join(taken)
        )
        yield test.spelt(key), cause
    for key in kind.needs if kind else ("question",):
        if not getattr(test, key):
            yield key, Text("it is missing")
    if kind:
        yield from test.problems(kind.scale, kind.reference_unit)


DATA_SHEET = standard_of((files(__name__) / "datasheet.toml").read_bytes(), "datasheet.toml")
