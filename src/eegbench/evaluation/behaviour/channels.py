"""Whether each channel of the export is its own amplifier against an undriven reference."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from eegbench.evaluation.evidence import Evidence
from eegbench.evaluation.suspicion import Suspicion
from eegbench.language.text import Text
from eegbench.planning.programme import NumberedStep
from eegbench.procedure.step import Read
from eegbench.readouts.samples.locating.places import Place

FEWEST_CHANGES = 200  # from sample to sample, that two amplifiers never share by chance


def driven_reference(evidence: Evidence) -> Suspicion | None:
    """An export against channels that carry the test signal shows it in the undriven inputs."""
    by_marks = (each.undriven for each in evidence.exports)
    by_calibrator = (_with_the_calibrator(*each) for each in evidence.places.items())
    labels = next(filter(None, chain(by_marks, by_calibrator)), None)
    if labels is None:
        return None
    text = Text(
        "The test signal is in {labels} and not in the channels, so the export's reference "
        "carries it.",
        labels=", ".join(labels),
    )
    names = ",".join(labels)
    way_out = Text(
        "If those were on the reference lead, analyse again with {option}.",
        option=f'--reference "{names}"' if " " in names else f"--reference {names}",
    )
    return Suspicion(text, frozenset(evidence.places), way_out=way_out)


def _with_the_calibrator(numbered: NumberedStep, place: Place) -> list[str]:
    """The ear electrodes, if they show the built-in calibrator and no channel does."""
    settings, export, piece = numbered.step.settings, place.export, place.pieces[0]
    if settings.mode != "calibrator" or export.entry.reference or not export.ears:
        return []

    def shows(index: int) -> bool:
        samples = export.recording.samples(index, piece.start_s, piece.stop_s)
        return bool(samples.size and np.ptp(samples) > 0.5 * (settings.calibrator_uv or math.inf))

    if any(map(shows, export.readable.values())):
        return []
    return [export.recording.channels[index].label for index in export.ears if shows(index)]


def copies(evidence: Evidence, reads: Sequence[Read]) -> Iterator[Suspicion]:
    """Nothing tells which of them is the original, so none passes. Flat channels are no copies."""
    programme = evidence.programme
    monopolar = dict.fromkeys(r.step for r in reads if r.step.settings.montage == "monopolar")
    groups = {programme.setup.eut.channels: 0}  # with the changes that the channels have shared
    for step in monopolar:
        parted: dict[tuple[str, ...], int] = {}
        for names, changes in groups.items():
            alike: dict[bytes, list[str]] = {}
            for name in names:
                if trace := evidence.trace(programme.numbered(step), name):
                    alike.setdefault(trace.samples_uv.astype(float).tobytes(), []).append(name)
            for samples, same in alike.items():
                if len(same) > 1:
                    moves = np.count_nonzero(np.diff(np.frombuffer(samples)))
                    parted[tuple(same)] = changes + int(moves)
        groups = parted
    for names, changes in groups.items():
        if changes >= FEWEST_CHANGES:
            yield Suspicion(
                Text(
                    "{channels} hold the very same samples: one amplifier under several names.",
                    channels=", ".join(names),
                ),
                frozenset(programme.steps),
                way_out=Text("Export again, with each channel against the common reference."),
                channels=frozenset(names),
                withholds="pass",
            )
