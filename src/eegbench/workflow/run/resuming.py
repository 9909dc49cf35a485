"""What a resumed run goes on with: its answers, its rack, and the steps to play again."""

from collections.abc import Sequence

from eegbench.errors import InputError
from eegbench.inputs.files import Answers, Conditions, parse_answers, parse_rack
from eegbench.inputs.rack import Rack
from eegbench.planning.bundle import RACK, InputFile
from eegbench.rack.addresses import moved_rack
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
        moved = earlier and parse_rack(folder.read(earlier.path, earlier.files), earlier.path)
        return moved_rack(stored, moved, RACK) if moved else stored
    if folder.history.began.simulated:
        raise InputError("A simulated run brings its own rack. Leave out --rack.")
    rack = moved_rack(stored, parse_rack(source.data, str(source.path)), str(source.path))
    files = folder.keep({RACK: source.data}, folder.name_of(folder.unused("amendments/{}")))
    folder.append(Readdressed(path=next(iter(files)), files=files))
    return rack


def withdrawals(folder: RunFolder, repeat: Sequence[int], spoilt: Sequence[int]) -> list[Withdrawn]:
    """Also of steps that the installed standard wants for longer than they were recorded."""
    attempts = folder.history.attempts
    keys = {attempt.recorded.number: key for key, attempt in attempts.items()}
    if unknown := [str(number) for number in repeat if number not in keys]:
        raise InputError(f"--repeat: {folder.path} has no recorded step {', '.join(unknown)}.")
    reasons = {
        each.key: "too short"
        for each in folder.programme.steps
        if (attempt := attempts.get(each.key))
        and attempt.recorded.stop_s - attempt.recorded.start_s < each.step.seconds - 1e-3
    }
    reasons |= {keys[number]: "spoilt" for number in spoilt if number in keys}
    reasons |= {keys[number]: "operator" for number in repeat}
    return [Withdrawn(key=key, reason=reason) for key, reason in reasons.items()]
