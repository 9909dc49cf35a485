"""What the EUT has seen and recorded, kept on its own disk so that a run can be resumed."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from pydantic import BaseModel, ConfigDict, ValidationError

from eegbench.errors import BenchError, cannot_write
from eegbench_simulators.eut.timeline import Moment, Playing
from eegbench_simulators.operator.reader import StepWindow

FILE = "history.jsonl"
RUN_ON_S = 0.2  # that a recording outlasts the last thing known to have happened


@dataclass(frozen=True)
class Take:
    """One recording of the EUT."""

    start_s: float
    stop_s: float | None = None


class _Line(BaseModel):
    """What is new since the line before."""

    model_config = ConfigDict(ser_json_inf_nan="constants")

    now_s: float
    tables: list[tuple[float, ...]]  # arbitrary waves. Outputs hold the index of theirs.
    moments: list[Moment]
    spans: list[StepWindow]
    takes: list[Take]  # all of them


class Memory:
    def __init__(self, folder: Path | None) -> None:
        """Read what the folder holds. Without one, nothing is kept."""
        self.past: list[Moment] = []
        self.spans: list[StepWindow] = []
        self.takes: list[Take] = []
        self.ended_s = 0.0
        self._path = folder / FILE if folder else None
        self._tables: list[tuple[float, ...]] = []
        if self._path and self._path.exists():
            for text in self._path.read_bytes().splitlines():
                with suppress(ValidationError):  # a line that a crash tore
                    self._recall(_Line.model_validate_json(text))
        self.takes = [Take(t.start_s, t.stop_s or self.ended_s + RUN_ON_S) for t in self.takes]
        self._saved = (len(self._tables), len(self.past), len(self.spans))

    def save(self, moments: list[Moment], now_s: float) -> None:
        if self._path is None:
            return
        (tables, first, spans), count = self._saved, len(moments)
        new = moments[first:count]
        lasting = [
            replace(moment, playing=tuple(map(self._indexed, moment.playing)))
            for moment, following in zip(new, [*new[1:], None], strict=False)
            if following is None or following.start_s > moment.start_s or moment is moments[0]
        ]
        line = _Line.model_construct(
            now_s=now_s,
            tables=self._tables[tables:],
            moments=lasting,
            spans=self.spans[spans:],
            takes=self.takes,
        )
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("a", encoding="utf-8") as file:
                file.write(f"\n{line.model_dump_json()}")
        except OSError as error:
            raise BenchError(cannot_write(self._path, error).words) from None
        self._saved = (len(self._tables), count, len(self.spans))

    def _indexed(self, playing: Playing) -> Playing:
        if not (samples := playing.output.samples):
            return playing
        if samples not in self._tables:
            self._tables.append(samples)
        return _with_samples(playing, (float(self._tables.index(samples)),))

    def _recall(self, line: _Line) -> None:
        self._tables += line.tables
        for moment in line.moments:
            playing = (
                _with_samples(p, self._tables[int(p.output.samples[0])]) if p.output.samples else p
                for p in moment.playing
            )
            self.past.append(replace(moment, playing=tuple(playing)))
        self.spans += line.spans
        self.takes, self.ended_s = line.takes, line.now_s


def _with_samples(playing: Playing, samples: tuple[float, ...]) -> Playing:
    return replace(playing, output=replace(playing.output, samples=samples))
