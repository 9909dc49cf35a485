"""Rules on an export's reference: it must be undriven, and each channel its own amplifier."""

import math
from collections.abc import Iterator
from itertools import chain

import numpy as np

from eegbench.evaluation.findings import Finding, Inquiry
from eegbench.language.text import Text
from eegbench.planning.programme import NumberedStep
from eegbench.readouts.samples.formats.model import Samples
from eegbench.readouts.samples.locating.exports import Rereferenced
from eegbench.readouts.samples.locating.places import Piece, Place

FEWEST_CHANGES = 200  # from sample to sample, that two amplifiers never share by chance
FEWEST_CHANNELS, FEWEST_SAMPLES = 4, 500
LAG_S = 0.008  # over which an EEG's noise changes, however fast it is sampled
LONGEST_S = 60.0
LITTLE = 0.3  # of the typical channel's share of the common noise
CLEAR = 10.0  # standard errors, as of white noise

_EXPORT_AGAIN = Text("Export again, with each channel against the common reference.")


def driven_reference(inquiry: Inquiry) -> Iterator[Finding]:
    """The export's reference carries the test signal, so the undriven inputs show it too."""
    evidence = inquiry.evidence
    by_marks = (each.undriven for each in evidence.samples.exports)
    by_calibrator = (_with_the_calibrator(*each) for each in evidence.samples.places.items())
    labels = next(filter(None, chain(by_marks, by_calibrator)), None)
    if labels is None:
        return
    text = Text(
        "The test signal is in {labels} and not in the channels, so the export's reference "
        "carries it.",
        labels=", ".join(labels),
    )
    names = ",".join(labels)
    remedy = Text(
        "If those inputs were on the reference lead, analyse the export again, and name "
        "them as the signals to subtract as the reference (`{option}`).",
        option=f'--reference "{names}"' if " " in names else f"--reference {names}",
    )
    yield Finding(text, remedy, "withholds", frozenset(evidence.samples.places))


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


def copied_channel(inquiry: Inquiry) -> Iterator[Finding]:
    """Several channels hold the very same samples.

    Nothing tells which of them is the original, so none passes. Flat channels are no copies.
    """
    evidence, reads = inquiry.evidence, inquiry.sampled
    programme = evidence.programme
    monopolar = dict.fromkeys(r.step for r in reads if r.step.settings.montage == "monopolar")
    groups = {programme.setup.eut.channels: 0}  # with the changes that the channels have shared
    for step in monopolar:
        parted: dict[tuple[str, ...], int] = {}
        for names, changes in groups.items():
            alike: dict[bytes, list[str]] = {}
            for name in names:
                if trace := evidence.samples.trace(programme.numbered(step), name):
                    alike.setdefault(trace.samples_uv.astype(float).tobytes(), []).append(name)
            for samples, same in alike.items():
                if len(same) > 1:
                    moves = np.count_nonzero(np.diff(np.frombuffer(samples)))
                    parted[tuple(same)] = changes + int(moves)
        groups = parted
    for names, changes in groups.items():
        if changes >= FEWEST_CHANGES:
            yield Finding(
                Text(
                    "{channels} have exactly the same samples, so they are one amplifier under "
                    "several names.",
                    channels=", ".join(names),
                ),
                _EXPORT_AGAIN,
                "withholds a pass",
                frozenset(programme.steps),
                channels=frozenset(names),
            )


def apart_from_the_reference(inquiry: Inquiry) -> Iterator[Finding]:
    """A channel lacks the noise of the reference that `--reference` takes away.

    Subtracting that reference puts the test signal into a channel that holds nothing but noise. A
    connected channel differs in that its noise, as exported, includes the reference's.
    """
    evidence = inquiry.evidence
    for numbered, place in evidence.samples.places.items():
        step, piece = numbered.step, place.pieces[0]
        still = not (step.stimulus or step.switch or step.polarization_mv)
        whole = step.settings.mode == "electrodes" and not step.settings.plugged
        if still and whole and (names := _apart(piece)):
            yield Finding(
                Text(
                    "None of the reference's noise is in {channels}, as if nothing were connected.",
                    channels=", ".join(names),
                ),
                _EXPORT_AGAIN,
                "withholds a pass",
                frozenset(
                    s for s, each in evidence.samples.places.items() if each.export is piece.export
                ),
                channels=frozenset(names),
            )
            return


def _apart(piece: Piece) -> list[str]:
    recording, changes = piece.export.recording, dict[str, Samples]()
    if not isinstance(recording, Rereferenced):
        return []
    stop_s = min(piece.stop_s, piece.start_s + LONGEST_S)
    for name, index in piece.export.readable.items():
        samples = recording.whole.samples(index, piece.start_s, stop_s)
        moves = np.diff(samples[:: max(round(LAG_S * recording.channels[index].rate_hz), 1)])
        if moves.size >= FEWEST_SAMPLES and moves.std() > 0:
            changes[name] = moves
    if len(changes) < FEWEST_CHANNELS:
        return []
    rows = np.array(list(changes.values()))
    others = rows.sum(axis=0) - rows
    powers = (others**2).sum(axis=1).clip(1e-12)
    shares = (rows * others).sum(axis=1) / powers
    typical = float(shares[np.argsort(np.abs(shares))[round(0.7 * len(rows))]])
    clear = abs(typical) > CLEAR * np.sqrt(rows.var(axis=1) / powers)
    apart = np.flatnonzero(clear & (shares * typical < LITTLE * typical**2))
    return [list(changes)[row] for row in apart if not _in_the_reference(rows, int(row))]


def _in_the_reference(rows: Samples, row: int) -> bool:
    """Channels that are against their own mean add up to nothing, so the others explain each."""
    others = np.delete(rows, row, axis=0).T
    left = rows[row] - others @ np.linalg.lstsq(others, rows[row], rcond=None)[0]
    return bool(left.var() < 0.7 * rows[row].var())
