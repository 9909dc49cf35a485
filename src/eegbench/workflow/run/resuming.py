"""What a resumed run goes on with: its answers, its rack, and the steps to play again."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import tomli_w

from eegbench.errors import InputError
from eegbench.inputs.files import Answers, Conditions, parse_answers, parse_rack
from eegbench.inputs.rack import Rack
from eegbench.inputs.toml_file import toml_table
from eegbench.language.text import Text
from eegbench.planning.bundle import RACK, InputFile
from eegbench.rack.addresses import LINK_KEYS, moved_rack
from eegbench.record.entries import Readdressed, Withdrawn
from eegbench.record.folder import RunFolder
from eegbench.running.preliminaries import check_answers


def answers_now(folder: RunFolder, source: InputFile | None) -> Answers:
    """A stored condition that was out of range is asked again, not assumed again."""
    if source:
        answers = parse_answers(source.data, str(source.path))
        check_answers(answers, folder.programme, str(source.path))
        return answers
    stored = folder.bundle.answers
    unused = {k: v for k, v in stored.conditions if f"condition.{k}" not in folder.history.answers}
    return stored.model_copy(update={"conditions": Conditions.model_construct(**unused)})


def rack_now(folder: RunFolder, source: InputFile | None) -> Rack:
    """Addresses that served an earlier resume serve this one too."""
    stored, earlier = folder.bundle.rack, folder.history.readdressed
    if source is None:
        if earlier is None:
            return stored
        moved = InputFile(folder.read(earlier.path, earlier.files), Path(earlier.path))
        return parse_rack(_relinked(folder, moved).data, RACK)  # a calibration may be amended since
    if folder.history.began.simulated:
        raise InputError(
            Text("A simulated run brings its own rack. Resume it without a rack file (`--rack`).")
        )
    rack = require_same_rack(folder, source)
    files = folder.keep({RACK: source.data}, folder.name_of(folder.unused("amendments/{}")))
    folder.append(Readdressed(path=next(iter(files)), files=files))
    return rack


def require_same_rack(folder: RunFolder, source: InputFile) -> Rack:
    """The run's rack at the addresses of `source`, which may differ from it in nothing else."""
    stored, given = folder.bundle.rack, parse_rack(source.data, str(source.path))
    remedy = Text(
        "To change the lab's details or a calibration, correct the run instead (`eegbench "
        "amend --rack`)."
    )
    try:
        return moved_rack(stored, given, str(source.path))
    except InputError as error:
        raise InputError(Text.joined([error.words, remedy])) from None


def at_todays_addresses(
    folder: RunFolder, today: InputFile
) -> tuple[dict[str, str], InputFile | None]:
    """The instruments that `today` reaches otherwise, and the run's rack file with those links."""
    used, source = rack_now(folder, None), _relinked(folder, today)
    rack = parse_rack(source.data, str(source.path))
    moved = {n: each.address for n, each in rack.instruments.items() if each != used.instruments[n]}
    return moved, source if moved else None


def _relinked(folder: RunFolder, other: InputFile) -> InputFile:
    """The run's rack file, with the links of the tables of that name and driver in `other`."""
    given, whole = parse_rack(other.data, str(other.path)), toml_table(folder.bundle.files[RACK])
    for name, entry in folder.bundle.rack.instruments.items():
        if name in given.instruments and given.instruments[name].driver == entry.driver:
            own, new = (_table(each, name) for each in (whole, toml_table(other.data)))
            for key in LINK_KEYS:
                own.pop(key, None)
            own |= {key: new[key] for key in LINK_KEYS if key in new}
    return InputFile(tomli_w.dumps(whole).encode(), other.path)


def _table(whole: dict[str, Any], name: str) -> dict[str, Any]:
    group, _, board = name.partition(".")
    table: dict[str, Any] = whole[group][board] if board else whole[group]
    return table


def withdrawals(folder: RunFolder, repeat: Sequence[int], spoilt: Sequence[int]) -> list[Withdrawn]:
    """Also of steps that the installed standard wants for longer than they were recorded."""
    attempts = folder.history.attempts
    keys = {attempt.recorded.number: key for key, attempt in attempts.items()}
    if unknown := [str(number) for number in repeat if number not in keys]:
        raise InputError(
            Text(
                "{path} has no recorded step {step}.",
                path=str(folder.path),
                step=", ".join(unknown),
            )
        )
    reasons = {
        each.key: "too short"
        for each in folder.programme.steps
        if (attempt := attempts.get(each.key))
        and attempt.recorded.stop_s - attempt.recorded.start_s < each.step.seconds - 1e-3
    }
    reasons |= {keys[number]: "spoilt" for number in spoilt if number in keys}
    reasons |= {keys[number]: "operator" for number in repeat}
    return [Withdrawn(key=key, reason=reason) for key, reason in reasons.items()]
