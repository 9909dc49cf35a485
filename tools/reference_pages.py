"""Fills the manual's tables that the code already knows.

    python tools/reference_pages.py

Each table stands between a pair of markers, such as `<!-- rules -->` and `<!-- /rules -->`.
"""

import ast
import inspect
import json
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from importlib.metadata import entry_points
from itertools import pairwise
from pathlib import Path
from typing import Any

import typer

import eegbench
from eegbench.evaluation.rules import RULES
from eegbench.inputs import rack
from eegbench.inputs.eut import Eut, Features
from eegbench.inputs.files import Answers
from eegbench.inputs.toml_file import TomlTable
from eegbench.language.figures import figure, voltage
from eegbench.ui.cli.main import application
from eegbench.workflow.review.finding import Due, RunSummary
from eegbench_drivers import LinkedDriver, SerialLine
from eegbench_sequences.procedures.catalogue import KINDS, Kind
from eegbench_sequences.procedures.file import Procedure, Test
from eegbench_simulators.eut import faults
from eegbench_simulators.operator import panel

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"


def markdown(heads: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    every = (heads, ("---",) * len(heads), *rows)
    lines = (" | ".join(cell.replace("|", r"\|") for cell in row) for row in every)
    return "".join(f"| {line} |\n" for line in lines)


def summary(documented: object) -> str:
    """The first paragraph of its docstring, on one line."""
    return " ".join((inspect.getdoc(documented) or "").split("\n\n")[0].split())


def rules() -> str:
    rows = (
        (
            str(number),
            rule.find.__name__.replace("_", " ").capitalize(),
            summary(rule.find),
            "samples" if rule.needs_samples else "any source",
            "yes" if rule.waivable else "",
        )
        for number, rule in enumerate(RULES, start=1)
    )
    return markdown(("", "Rule", "What it finds", "It needs", "Lifted by `--rack-checked`"), rows)


def catalogue() -> str:
    rows = (
        (f"`{name}`", str(kind.method), _limits(kind), ", ".join(_keys(kind)))
        for name, kind in KINDS.items()
    )
    return markdown(("`kind`", "Method", "Limits", "Its own keys, with their defaults"), rows)


def _limits(kind: Kind) -> str:
    scale = kind.scale
    unit = "% or dB" if scale.ratio else scale.unit
    return f"{unit}, `{scale.side}`" if scale.centre is None else unit


def _keys(kind: Kind) -> Iterable[str]:
    units = {"amplitudes": voltage, "frequencies": lambda hertz: figure(hertz, "Hz")}
    for key, default in kind.keys.items():
        if key in kind.needs:
            default = "needed"
        elif default and key in units:
            default = units[key](*default)
        elif key == "duration":
            default = figure(default, "s")
        yield f"`{key}` ({default})" if default else f"`{key}`"


def commands() -> str:
    parts = []
    for name, command in typer.main.get_command(application()).commands.items():
        rows = [_option(each) for each in command.params if not getattr(each, "hidden", False)]
        said = inspect.cleandoc(command.help or "").replace("\b\n", "")
        parts.append(f"## eegbench {name}\n\n{said}\n\n")
        parts += [markdown(("Argument or option", "Meaning"), rows) + "\n"] * bool(rows)
    return "".join(parts)


def _option(option: Any) -> tuple[str, str]:
    value = option.metavar or option.name.upper()
    if option.param_type_name == "option":
        value = " ".join([", ".join(option.opts), *[value] * (not option.is_flag)])
    return f"`{value}`", option.help or ""


def api() -> str:
    parts = []
    for name in sorted(eegbench.__all__, key=lambda name: name[0].isupper()):
        public = getattr(eegbench, name)
        parts.append(f"## {name}\n\n")
        if inspect.isfunction(public):
            given = inspect.signature(public).parameters.values()
            bare = inspect.Signature([each.replace(annotation=each.empty) for each in given])
            parts.append(f"`eegbench.{name}{bare}`\n\n")
        if not (said := inspect.getdoc(public) or "").startswith(f"{name}("):
            parts.append(f"{said}\n\n")
    return "".join(parts)


def fields(model: type) -> dict[str, tuple[str, str]]:
    """The annotation of each of its own fields, and the docstring that follows it."""
    body = ast.parse(inspect.getsource(model)).body[0].body
    return {
        field.target.id: (
            ast.unparse(field.annotation),
            " ".join(after.value.value.split()) if isinstance(after, ast.Expr) else "",
        )
        for field, after in pairwise([*body, None])
        if isinstance(field, ast.AnnAssign)
    }


def keys(model: type[TomlTable], first: str = "", last: str = "") -> str:
    """The keys of a file's table, or those from `first` to `last`."""
    names = list(fields(model))
    if first:
        names = names[names.index(first) : names.index(last) + 1]
    return markdown(("Key", "Default", "Meaning"), _key_rows(model, names))


def _key_rows(
    model: type[TomlTable], names: Iterable[str], prefix: str = ""
) -> Iterator[tuple[str, ...]]:
    described = fields(model)
    for name in names:
        annotation, meaning = described[name]
        default = model.model_fields[name].get_default(call_default_factory=True)
        if not meaning and isinstance(default, TomlTable):
            yield from _key_rows(type(default), fields(type(default)), f"{prefix}{name}.")
            continue
        if not meaning:
            raise ValueError(f"{model.__name__}.{name} needs a docstring for the manual.")
        if model.model_fields[name].is_required():
            shown = "required"
        elif default and isinstance(default, float):
            unit = re.findall(r"quantity\('(.+?)'", annotation)[0]
            shown = f'`"{default:g} {unit}"`'
        elif default and not isinstance(default, TomlTable):
            shown = f"`{json.dumps(default)}`"
        else:
            shown = ""
        yield f"`{prefix}{name}`", shown, meaning


def fault_table() -> str:
    described = fields(faults.Traits)
    rows = (
        (
            f"`{name}={kind.example}`",
            described[kind.trait][1],
            str(kind.part.name) if kind.part else "",
            "any" if kind.per_channel else "all",
        )
        for name, kind in faults.KINDS.items()
    )
    return markdown(("Example", "Meaning", "The EUT needs", "Channels"), rows)


def _drivers(*groups: str) -> Iterator[tuple[str, str, Any]]:
    """The table in the rack file, the name and the class of each driver that ships."""
    for group in groups:
        table = group if group == "relays" else group.removesuffix("s")
        for point in sorted(entry_points(group=f"eegbench.{group}"), key=lambda each: each.name):
            if point.module.startswith("eegbench_drivers.") and point.name != "auto":
                yield f"`{table}`", f"`{point.name}`", point.load()


def accuracies() -> str:
    rows = []
    for table, name, driver in _drivers("generators", "dc_sources", "voltmeters"):
        accuracy = driver.accuracy
        floor = f" + {accuracy.floor_v * 1e3:g} mV" * bool(accuracy.floor_v)
        ppm = f"{accuracy.frequency_percent * 1e4:g} ppm" * bool(accuracy.frequency_percent)
        rows.append((table, name, f"{accuracy.percent:g} %{floor}", ppm))
    return markdown(("Table", "Driver", "Level", "Frequency"), rows)


def serial_lines() -> str:
    rows = []
    for table, name, driver in _drivers("generators", "relays", "dc_sources", "voltmeters"):
        if issubclass(driver, LinkedDriver) and driver.usual_lines() != (SerialLine(),):
            rows.append((table, name, "<br>".join(map(str, driver.usual_lines()))))
    return markdown(("Table", "Driver", "Settings"), [*rows, ("", "Any other", str(SerialLine()))])


def field_names(model: type, without: str = "") -> str:
    return ", ".join(f"`{name}`" for name in fields(model) if name != without) + "\n"


def events() -> str:
    schema = json.loads((ROOT / "src/eegbench/documents/events.schema.json").read_bytes())
    rows = []
    for name in (each["$ref"].rpartition("/")[2] for each in schema["oneOf"]):
        event = schema["$defs"][name]
        own = [f"`{key}`" for key in event["properties"] if key not in ("event", "format")]
        rows.append((f"`{name}`", event["description"], ", ".join(own)))
    return markdown(("`event`", "Meaning", "Fields"), rows)


def result_fields() -> str:
    schema = json.loads((ROOT / "src/eegbench/documents/results.schema.json").read_bytes())
    rows = []
    for name, field in schema["$defs"]["result"]["properties"].items():
        words = ", ".join(f"`{json.dumps(each)}`" for each in field.get("enum", ()))
        rows.append((f"`{name}`", field["description"], words))
    return markdown(("Field", "Meaning", "Values"), rows)


def example(path: str) -> str:
    language = "python" if path.endswith(".py") else "toml"
    return f"```{language}\n{(ROOT / path).read_text(encoding='utf-8')}```\n"


EXAMPLES = {
    "example run": "examples/simulated_run.py",
    "example procedure": "examples/lab_procedure/lab_procedure.py",
    "example procedure package": "examples/lab_procedure/pyproject.toml",
    "example driver": "examples/fg1_driver/fg1_driver.py",
    "example driver package": "examples/fg1_driver/pyproject.toml",
    "example lims": "examples/lims.py",
}
TABLES: dict[str, Callable[[], str]] = {
    "catalogue": catalogue,
    "commands": commands,
    "api": api,
    "rules": rules,
    "faults": fault_table,
    "accuracies": accuracies,
    "serial lines": serial_lines,
    "sim lines": lambda: f"```text\n{panel.HELP}\n```\n",
    "events": events,
    "run fields": partial(field_names, RunSummary, "references"),
    "due fields": partial(field_names, Due),
    "result fields": result_fields,
    "keys lab": partial(keys, rack.Lab),
    "keys instrument": partial(keys, rack.InstrumentEntry),
    "keys calibrated": partial(keys, rack.CalibratedEntry),
    "keys generator": partial(keys, rack.GeneratorEntry),
    "keys source": partial(keys, rack.SourceEntry),
    "keys relays": partial(keys, rack.RelayEntry),
    "keys box": partial(keys, rack.Box),
    "keys ruler": partial(keys, rack.RulerEntry),
    "keys route": partial(keys, rack.Route),
    "keys identity": partial(keys, Eut, "manufacturer", "location"),
    "keys readout": partial(keys, Eut, "type", "montages"),
    "keys settings": partial(keys, Eut, "time_constants", "mains_frequency"),
    "keys standards": partial(keys, Eut, "interval_months", "waveforms"),
    "keys features": partial(keys, Features),
    "keys answers": partial(keys, Answers),
    "keys procedure": partial(keys, Procedure, "name", "conditions"),
    "keys test": partial(keys, Test, "kind", "speed"),
} | {marker: partial(example, path) for marker, path in EXAMPLES.items()}


def filled(page: str) -> str:
    for marker, table in TABLES.items():
        pattern = re.compile(rf"(<!-- {marker} -->\n).*?(<!-- /{marker} -->)", re.DOTALL)
        page = pattern.sub(lambda match, table=table: match[1] + table() + match[2], page)
    return page


def main() -> None:
    for page in DOCS.rglob("*.md"):
        page.write_text(filled(page.read_text(encoding="utf-8")), encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
