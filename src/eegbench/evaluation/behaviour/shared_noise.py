"""Whether a channel was ever measured against the reference that `--reference` takes away.

Subtracting it puts the test signal into a channel that holds nothing but noise. A live channel
differs in that its noise, as exported, includes the reference's, which all the others share.
"""

from collections.abc import Iterator

import numpy as np

from eegbench.evaluation.evidence import Evidence
from eegbench.evaluation.suspicion import Suspicion
from eegbench.language.text import Text
from eegbench.readouts.samples.formats.model import Samples
from eegbench.readouts.samples.locating.exports import Rereferenced
from eegbench.readouts.samples.locating.places import Piece

FEWEST_CHANNELS, FEWEST_SAMPLES = 4, 500
LAG_S = 0.008  # over which an EEG's noise changes, however fast it is sampled
LONGEST_S = 60.0
LITTLE = 0.3  # of the typical channel's share of the common noise
CLEAR = 10.0  # standard errors, as of white noise


def apart_from_the_reference(evidence: Evidence) -> Iterator[Suspicion]:
    for numbered, place in evidence.places.items():
        step, piece = numbered.step, place.pieces[0]
        still = not (step.stimulus or step.switch or step.polarization_mv)
        whole = step.settings.mode == "electrodes" and not step.settings.plugged
        if still and whole and (names := _apart(piece)):
            yield Suspicion(
                Text(
                    "None of the reference's noise is in {channels}, as if nothing were connected.",
                    channels=", ".join(names),
                ),
                frozenset(s for s, each in evidence.places.items() if each.export is piece.export),
                way_out=Text("Export again, with each channel against the common reference."),
                channels=frozenset(names),
                withholds="pass",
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
