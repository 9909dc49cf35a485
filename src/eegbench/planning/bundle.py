"""The input files of a run, parsed and also kept byte for byte for the run folder."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from eegbench.errors import CallError, InputError, cause_of
from eegbench.inputs.eut import Eut, Features
from eegbench.inputs.files import Answers, parse_answers, parse_eut, parse_rack, read_input
from eegbench.inputs.rack import Rack
from eegbench.inputs.toml_file import load
from eegbench.inputs.waveform import parse_waveform
from eegbench.language.text import Text
from eegbench.planning.ways import Accepted
from eegbench.procedure.standard import Kind, Setup

RACK, EUT, ANSWERS = "rack.toml", "eut.toml", "answers.toml"
PROCEDURE = "procedure.toml"
FEATURES = "features.toml"  # what the operator said of features that the EUT file leaves unstated
ACCEPTED = "accepted.toml"  # the way to a verdict that the operator chose before the run
READOUT = "readout.txt"  # the readout that took the place of the EUT file's
LOGO_TYPES = (".png", ".jpg", ".jpeg", ".svg")


@dataclass(frozen=True)
class InputFile:
    """A file's content, and its path for messages and for the files that it names."""

    data: bytes
    path: Path

    @classmethod
    def read(cls, path: Path) -> "InputFile":
        return cls(read_input(path), path)

    def beside(self, key: str, name: str) -> "InputFile":
        try:
            return InputFile.read(self.path.parent / name)
        except InputError as error:
            raise InputError(
                Text("{path}: {key}: {cause}", path=str(self.path), key=key, cause=cause_of(error))
            ) from None


@dataclass(frozen=True)
class Bundle:
    rack: Rack
    eut: Eut
    answers: Answers
    waveforms: Mapping[str, tuple[float, ...]]
    files: Mapping[str, bytes]  # by their names in the run folder
    rack_name: str
    answers_name: str

    @classmethod
    def gather(cls, rack: InputFile, eut: InputFile, answers: InputFile | None = None) -> "Bundle":
        """Parse the user's files, and fetch the logo and the waves that they name."""
        sources = {RACK: rack, EUT: eut} | ({ANSWERS: answers} if answers else {})
        if logo := parse_rack(rack.data, str(rack.path)).lab.logo:
            suffix = Path(logo).suffix.lower()
            if suffix not in LOGO_TYPES:
                raise InputError(
                    Text(
                        "{path}: the lab's logo (`lab.logo`) must be a PNG, JPEG or SVG file.",
                        path=str(rack.path),
                    )
                )
            sources[f"logo{suffix}"] = rack.beside("lab.logo", logo)
        for index, (name, file) in enumerate(parse_eut(eut.data, str(eut.path)).waveforms.items()):
            sources[_wave_file(index)] = eut.beside(f"waveforms.{name}", file)
        return cls._parse(sources)

    @classmethod
    def stored(cls, files: Mapping[str, bytes], folder: Path) -> "Bundle":
        return cls._parse({name: InputFile(data, folder / name) for name, data in files.items()})

    @classmethod
    def _parse(cls, sources: Mapping[str, InputFile]) -> "Bundle":
        def given(name: str) -> tuple[bytes, str]:
            return sources[name].data, str(sources[name].path)

        eut = parse_eut(*given(EUT))
        answers = parse_answers(*given(ANSWERS)) if ANSWERS in sources else Answers()
        eut = eut.completed_by(answers.features)
        if FEATURES in sources:
            eut = eut.completed_by(_features(*given(FEATURES)))
        rack = parse_rack(*given(RACK))
        if ACCEPTED in sources:
            eut, rack = _accepting(eut, rack, Accepted.parse(*given(ACCEPTED)))
        if READOUT in sources:
            eut = _from_python(eut)
        return cls(
            rack,
            eut,
            answers,
            {name: parse_waveform(*given(_wave_file(i))) for i, name in enumerate(eut.waveforms)},
            {name: source.data for name, source in sources.items()},
            given(RACK)[1],
            given(ANSWERS)[1] if ANSWERS in sources else "",
        )

    def stating(self, features: bytes) -> "Bundle":
        if not features:
            return self
        eut = self.eut.completed_by(_features(features, FEATURES))
        return replace(self, eut=eut, files={**self.files, FEATURES: features})

    def accepting(self, way: bytes) -> "Bundle":
        if not way:
            return self
        eut, rack = _accepting(self.eut, self.rack, Accepted.parse(way, ACCEPTED))
        return replace(self, eut=eut, rack=rack, files={**self.files, ACCEPTED: way})

    def from_python(self) -> "Bundle":
        """For a run whose samples a program hands over."""
        return replace(self, eut=_from_python(self.eut), files={**self.files, READOUT: b"python\n"})

    def setup(self, kind: Kind) -> Setup:
        routes = set(self.rack.routes)
        if self.rack.voltmeter is None:
            routes.discard("meter_output")
        lab = self.rack.lab
        return Setup(
            self.eut,
            kind,
            frozenset(routes),
            self.waveforms,
            lab.climate,
            lab.filter_correction,
            self.rack.box.sockets,
            self.rack.generator is not None,
        )


def _accepting(eut: Eut, rack: Rack, accepted: Accepted) -> tuple[Eut, Rack]:
    if accepted.lab.filter_correction:
        rack = rack.model_copy(
            update={"lab": rack.lab.model_copy(update={"filter_correction": True})}
        )
    return accepted.completing(eut), rack


def _from_python(eut: Eut) -> Eut:
    if eut.on_paper:
        raise CallError("source: the EUT file describes a pen recorder, which has no samples.")
    return eut.model_copy(update={"readout": "python"})


def _features(data: bytes, name: str) -> Features:
    return load(Features, data, name, lambda _: ())


def _wave_file(index: int) -> str:
    return f"waveform-{index + 1}.txt"
