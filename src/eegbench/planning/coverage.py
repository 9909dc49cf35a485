"""Which of a standard's clauses a rack can run, and what each asks of its instruments."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from eegbench.errors import InputError, RackError
from eegbench.language.text import Text
from eegbench.planning.drives import DrivePlanner
from eegbench.planning.programme import Programme
from eegbench.rack.bench import Bench
from eegbench.rack.drive import Drive, hand_wired
from eegbench.rack.trials import Demand, demands_of


@dataclass
class ClauseNeeds:
    drives: dict[Drive, None] = field(default_factory=dict)
    demands: dict[Demand, None] = field(default_factory=dict)
    hands: dict[str, None] = field(default_factory=dict)  # what a person must wire or set
    refusal: Text | str = ""  # what the rack file and the models' limits rule out

    def obstacle(self, refused: Mapping[Demand, RackError]) -> Text | str:
        tried = (
            Text("{wave} is refused by {cause}", wave=each.words, cause=refused[each].words)
            for each in self.demands
            if each in refused
        )
        return self.refusal or next(tried, "")


def needs_of(
    programmes: Iterable[Programme], bench: Bench, planner: DrivePlanner
) -> dict[str, ClauseNeeds]:
    """By clause, in the standard's order."""
    needs: dict[str, ClauseNeeds] = {}
    for programme in programmes:
        for clause, _ in programme.checks:
            needs.setdefault(clause.number, ClauseNeeds())
        for numbered in programme.steps:
            for number in numbered.clauses:
                own = needs.setdefault(number, ClauseNeeds())
                try:
                    drives = (planner.for_step(numbered.step), planner.after_switch(numbered.step))
                except InputError as error:
                    own.refusal = own.refusal or error.words
                    continue
                for drive in filter(None, drives):
                    _add(own, drive, bench)
    return needs


def hands_for(drive: Drive, bench: Bench) -> list[str]:
    sources = [each.instrument for each in demands_of(drive)]
    return [
        *(f"routes.{name}" for name in hand_wired(drive.routes, bench.rack)),
        *(name for name in sources if bench.instruments[name].by_hand),
    ]


def _add(needs: ClauseNeeds, drive: Drive, bench: Bench) -> None:
    meter = bench.voltmeter
    metered = bool(meter and drive.wave and meter.seconds_for(drive.wave) is not None)
    needs.drives[drive] = None
    needs.demands.update(dict.fromkeys(demands_of(drive, metered=metered)))
    needs.hands.update(dict.fromkeys(hands_for(drive, bench)))
