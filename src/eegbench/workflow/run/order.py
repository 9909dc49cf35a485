"""What is to be verified, checked in full before any instrument or folder is touched."""

import secrets
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from importlib.metadata import version
from pathlib import Path

from eegbench import plugins
from eegbench.documents.wording import printable
from eegbench.errors import InputError
from eegbench.inputs.eut import Eut
from eegbench.inputs.files import parse_eut, parse_rack
from eegbench.inputs.options import not_both, only_with
from eegbench.language.text import Text
from eegbench.planning.bundle import PROCEDURE, Bundle, InputFile
from eegbench.planning.plan import Plan, make_plan
from eegbench.planning.programme import PLANNER, ChoiceError, make_programme
from eegbench.planning.ways import GUARDED_RULER
from eegbench.procedure.standard import Kind, Standard, StandardGiven, find_standard
from eegbench.rack.clock import VirtualClock
from eegbench.rack.drivers import find_drivers
from eegbench.record.entries import Began, Simulated
from eegbench.record.folder import GIVEN, RunFolder
from eegbench.running.preliminaries import ask_features, ask_way, check_answers
from eegbench.running.prompts import Operator
from eegbench.running.simulation import SimulationRequest, find_simulator
from eegbench.workflow.issue.evaluations import AS_FOUND, as_found_bytes
from eegbench.workflow.issue.numbering import check_pattern
from eegbench.workflow.issue.publishing import in_force


@dataclass(frozen=True)
class Order:
    standard: StandardGiven
    kind: Kind = "initial"
    only: tuple[str, ...] = ()
    rack: InputFile | None = None
    eut: InputFile | None = None
    answers: InputFile | None = None
    job: str | None = None
    guard_band: bool = False  # whatever the rack file's rule
    simulate: bool = False
    faults: tuple[str, ...] = ()
    seed: int | None = None
    instruments: tuple[str, ...] = ()
    features: bytes = b""  # as TOML, for those that the EUT file leaves unstated
    way: bytes = b""  # as TOML, the way to a verdict that was accepted
    after: Path | None = None  # the run that shows the EUT as it was found
    repair: str | None = None  # what was done since
    from_python: bool = False  # A program hands over the samples, whatever the EUT file's readout.

    def asked(self, operator: Operator) -> "Order":
        """With the features and the way to a verdict that `operator` gives on a real rack."""
        if self.simulate:
            return self
        features = ask_features(self.plan.programme, operator)
        order = replace(self, features=features) if features else self
        way = ask_way(order.plan.programme, operator)
        return replace(order, way=way) if way else order

    @cached_property
    def followed(self) -> Standard:
        return find_standard(self.standard)

    @cached_property
    def _installed_as(self) -> str | None:
        """The name by which a later process finds the same standard."""
        names = plugins.names("standards")
        if isinstance(self.standard, str) and self.standard in names:
            return self.standard
        name = self.followed.name
        return name if name in names and find_standard(name) is self.followed else None

    @cached_property
    def bundle(self) -> Bundle:
        bundle = self._gathered().accepting(self.way)
        if file := self.followed.file:
            bundle = replace(bundle, files={**bundle.files, PROCEDURE: file})
        if self.after is None and self.repair is None:
            return bundle
        return replace(bundle, files={**bundle.files, AS_FOUND: self._as_found(bundle.eut)})

    def _as_found(self, eut: Eut) -> bytes:
        if self.after is None:
            raise InputError(
                Text(
                    "A repair (`--repair`) needs the run that was made before it. Name that "
                    "run (`--after`)."
                )
            )
        if not (work := " ".join(printable(self.repair or "").split())):
            raise InputError(Text("Say what was repaired or adjusted since the earlier run."))
        folder = RunFolder(self.after)
        found, path = in_force(folder).outcome, str(self.after)
        was, now = (f"{each.manufacturer} {each.model} {each.serial}" for each in (found.eut, eut))
        if was.casefold().split() != now.casefold().split():
            text = Text(
                "{path} is a run of {name}, not of {serial}.", path=path, name=was, serial=now
            )
        elif found.standard.name != self.followed.name:
            text = Text(
                "{path} follows another standard: {name}.",
                path=path,
                name=found.standard.designation,
            )
        elif folder.history.began.simulated and not self.simulate:
            text = Text(
                "{path} was simulated, so it does not show the instrument as found.", path=path
            )
        elif found.verdict != "fail" and all(each.value is None for each in found.results):
            text = Text("{path} has no results yet. Finish or analyse it first.", path=path)
        else:
            return as_found_bytes(found, work)
        raise InputError(text)

    def _gathered(self) -> Bundle:
        if self.simulate:
            return self._simulated_bundle()
        if self.faults or self.instruments or self.seed is not None:
            raise only_with(
                "--fault" if self.faults else "--instrument" if self.instruments else "--seed",
                "--simulate",
            )
        if self.rack is None or self.eut is None:
            raise InputError(
                Text(
                    "A run needs a rack file (`--rack`) and an EUT file (`--eut`). Give both, or "
                    "simulate the run (`--simulate`). You can start from the example files "
                    "(`eegbench init`)."
                )
            )
        bundle = Bundle.gather(self.rack, self.eut, self.answers).stating(self.features)
        return bundle.from_python() if self.from_python else bundle

    @cached_property
    def plan(self) -> Plan:
        """Raises InputError for anything that would keep the run from being performed."""
        standard, bundle = self.followed, self.bundle
        drivers = find_drivers(bundle.rack, bundle.rack_name)
        try:
            programme = make_programme(standard, bundle.setup(self.kind), bundle.rack, self.only)
        except InputError as error:
            if self.eut is None or isinstance(error, ChoiceError):
                raise
            raise located(error, self.eut.path) from None
        guarded = self.guard_band or bundle.rack.lab.decision_rule == "guard-band"
        if guarded and bundle.eut.source.lengths and bundle.eut.source.by_eye:
            said = Text.joined([*filter(None, [programme.forewarning]), GUARDED_RULER])
            programme = replace(programme, forewarning=said)
        if pattern := bundle.rack.lab.certificate_pattern:
            check_pattern(pattern, bundle.rack_name)
        check_answers(bundle.answers, programme, bundle.answers_name)
        try:
            return make_plan(programme, bundle.rack, drivers)
        except InputError as error:
            raise located(error, bundle.rack_name) from None

    def first_entry(self) -> Began:
        simulated = Simulated(
            faults=self.faults,
            seed=self.seed or 0,
            instruments=self.instruments,
            own_rack=bool(self.rack),
        )
        numbered = self.bundle.rack.lab.certificate_pattern
        run_id = f"{datetime.now():%Y%m%d-%H%M%S}-{secrets.token_hex(3)}"
        name = self._installed_as or self.followed.name
        if not (self._installed_as or self.followed.file):
            GIVEN[run_id] = self.followed
        return Began(
            run_id=run_id,
            version=version("eegbench"),
            standard=name,
            installed=bool(self._installed_as),
            revision=self.plan.programme.standard.revision,
            planner=PLANNER,
            kind=self.kind,
            only=self.only,
            job=self.job or self.bundle.answers.job,
            decision_rule="guard-band" if self.guard_band else self.bundle.rack.lab.decision_rule,
            simulated=simulated if self.simulate else None,
            # With a seed, a simulation repeats exactly, marks and all.
            marks_seed=None if self.seed is None else f"{name} {self.kind} {self.seed}",
            files={},
            rack_folder=str(self.rack.path.resolve().parent)
            if self.rack and numbered and not self.simulate
            else None,
        )

    def _simulated_bundle(self) -> Bundle:
        if self.rack and self.instruments:
            raise not_both("--instrument", "--rack")
        simulator, profile = find_simulator(), self.followed.simulated_eut
        source = self.eut or InputFile(simulator.eut_toml(profile).encode(), Path("simulated EUT"))
        eut = parse_eut(source.data, str(source.path))
        request = SimulationRequest(
            eut, VirtualClock(), self.faults, self.seed or 0, self.instruments
        )
        simulator.validate(request)
        if self.rack:
            own = parse_rack(self.rack.data, str(self.rack.path))
            try:
                simulator.validate(replace(request, rack=own))
            except InputError as error:
                raise located(error, self.rack.path) from None
        rack = self.rack or InputFile(
            simulator.rack_toml(eut, self.instruments).encode(), Path("simulated rack")
        )
        return Bundle.gather(rack, source, self.answers)


def located(error: InputError, file: Path | str) -> InputError:
    return InputError(Text("{place}: {cause}", place=str(file), cause=error.words))
