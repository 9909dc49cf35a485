"""Known signals in text files, spoilt as links and programs spoil them.

Run as a module, it prints the table that the manual sums up.
"""

import sys
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from eegbench.readouts.samples.formats.opening import open_recording
from eegbench.readouts.samples.measuring.survey import survey
from tests.readouts.samples.measuring.sweeps import amplifier

FORMS = ("zeros", "held", "straight", "dropped", "flagged", "counted", "stamped")
FIELDS = {"decay": ("time_constant_s", "time_constant_uncertainty_s")}


def lose(samples, rate, runs, form, rng):
    """The columns of a file that has lost these (first, stop) runs in that form."""
    samples, index, kept = samples.copy(), np.arange(samples.size), np.ones(samples.size, bool)
    for first, stop in runs:
        kept[first:stop] = False
    if form == "zeros":
        return {"C3 (uV)": samples * kept}
    if form == "held":
        return {"C3 (uV)": samples[np.maximum.accumulate(index * kept)]}
    if form in ("straight", "flagged"):
        filled = {"C3 (uV)": np.interp(index, index[kept], samples[kept])}
        return filled | ({"Interpolated": 1.0 * ~kept} if form == "flagged" else {})
    columns = {"C3 (uV)": samples[kept]}
    if form == "counted":
        return {"Counter": index[kept] % 256, **columns}
    if form == "stamped":  # each packet of 12 when it arrives
        late = rng.uniform(0, 3 / rate, samples.size)[index // 12]
        return {"timestamps": (1.7e9 + index / rate + late)[kept], **columns}
    return columns


def measured(folder, columns, rate, kind="sine", decimals=3, **options):
    """The document of `measure --json`, with its first channel's fields beside its own."""
    table, formats = np.transpose([*columns.values()]), [f"%.{decimals}f"] * len(columns)
    formats[0] = "%.4f" if "timestamps" in columns else formats[0]
    path = folder / "spoilt.csv"
    np.savetxt(path, table, formats, ",", header=",".join(columns), comments="", encoding="ascii")
    document = survey(open_recording(path, rate_hz=rate), kind, **options)
    return document | document["channels"][0]


@dataclass(frozen=True)
class Spoilt:
    error: float | None  # over the expanded uncertainty
    lost: int
    found: dict
    about: object


def spoilt(folder, seed, kind, most_runs):
    rng = np.random.default_rng(seed)
    amp = amplifier(rng, low_pass=70.0, step=float(rng.choice([0, 0.1, 0.5])))
    size, form, seconds = rng.uniform(50, 200), FORMS[seed % len(FORMS)], 12
    if kind == "sine":
        hertz = np.exp(rng.uniform(np.log(1), np.log(40)))
        trace, truth = amp.sine(size, hertz, seconds, rng), size
    elif kind == "square":
        hertz = rng.choice([1, 2, 5, 10]) * rng.uniform(0.98, 1.02)
        trace, truth = amp.square(size, hertz, seconds, rng), size
    else:
        hertz, truth = 0.25, rng.uniform(0.1, 0.5)
        trace = replace(amp, time_constant=truth).square(size, hertz, seconds, rng)
    packets = rng.choice(np.arange(1, trace.samples_uv.size // 48 - 1), rng.integers(most_runs) + 1)
    lengths = [12, 24] if form == "stamped" else [1, 2, 4, 12, 24, 36]
    runs = [(48 * at, 48 * at + rng.choice(lengths)) for at in np.unique(packets)]
    columns = lose(trace.samples_uv, amp.rate, runs, form, rng)
    found = measured(folder, columns, amp.rate, kind, decimals=1 if amp.step else 3)
    keys = FIELDS.get(kind, ("amplitude_uv", "amplitude_uncertainty_uv"))
    value, expanded = (found[key] for key in keys)
    error = None if value is None else abs(value - truth) / expanded
    return Spoilt(error, sum(b - a for a, b in runs), found, (seed, form, hertz, runs, amp))


if __name__ == "__main__":
    print(
        "| Signal | Losses | Given | Within U | Worst, in U | Loss reported |\n" + "|---" * 6 + "|"
    )
    with tempfile.TemporaryDirectory() as name:
        for kind in ("sine", "square", "decay"):
            for most in (2, 20):
                drawn = [spoilt(Path(name), n, kind, most) for n in range(int(sys.argv[1]))]
                errors = np.array([each.error for each in drawn if each.error is not None])
                told = np.mean([bool(each.found["lost_samples"]) for each in drawn])
                shares = f"{errors.size / len(drawn):.0%} | {np.mean(errors <= 1):.0%}"
                row = f"| {kind} | 1 to {most} | {shares} | {errors.max():.1f} | {told:.0%} |"
                print(row.replace("%", " %"))
