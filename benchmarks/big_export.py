"""Analysing a long, wide, fast export, beside MNE's time to load it."""

import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

import edfio
import numpy as np

import eegbench
from benchmarks.processes import EEGBENCH, Cost, timed, typical
from eegbench.record.folder import RunFolder

CHANNELS, RATE_HZ, HOUR_S = 64, 1024, 3600
REPEATS = 3
EUT = f"""manufacturer = "-"\nmodel = "-"\nserial = "-"\nsample_rate = "{RATE_HZ} Hz"
channels = {[f"E{n}" for n in range(CHANNELS)]}
time_constants = ["0.1 s", "0.3 s", "1 s"]\nlow_pass = ["30 Hz", "70 Hz"]\nspectrum = false"""
FORMATS = {
    ".edf": (edfio.Edf, edfio.EdfSignal, np.int16),
    ".bdf": (edfio.Bdf, edfio.BdfSignal, np.int32),
}
KEPT = ("label", "physical_dimension", "physical_range", "digital_range")
LOAD = "import mne, sys; mne.io.read_raw(sys.argv[1], preload=True)"


def _lengthened(source: Path, path: Path, seconds: int) -> Path:
    """The run's own export, with noise before and after it."""
    run = edfio.read_edf(source).signals
    kind, signal, code_type = FORMATS[path.suffix]
    spare, random = max(seconds * RATE_HZ - len(run[0].data), 0), np.random.default_rng(0)
    signals = []
    for each in run:
        noise = random.normal(0, 130, spare).round()  # 20 µV
        codes = np.concatenate([noise[: spare // 2], each.digital, noise[spare // 2 :]])
        about = {name: getattr(each, name) for name in KEPT}
        signals.append(signal.from_digital(codes.astype(code_type), RATE_HZ, **about))
    kind(signals).write(path)
    return path


def _analysed(desk: Path, export: Path) -> Cost:
    run = shutil.copytree(desk / "waiting", desk / "run")
    cost = timed([*EEGBENCH, "analyze", run, export])
    shutil.rmtree(run)
    return cost


def _waiting_run(desk: Path, kind: str) -> Path:
    """Leaves a run as it was before its export came, and returns that export."""
    (desk / "eut.toml").write_text(EUT, encoding="utf-8")
    eegbench.simulate("jjg954", desk / "waiting", kind=kind, eut=desk / "eut.toml", documents=False)
    folder = RunFolder(desk / "waiting")
    export = Path(shutil.move(folder.path / folder.history.recordings[0].path, desk / "own.edf"))
    journal = folder.journal.path.read_bytes()
    end = journal.rindex(b"\n", 0, journal.index(b'"type":"imported"')) + 1
    folder.journal.path.write_bytes(journal[:end])
    for each in folder.path.iterdir():
        if each.name in ("evaluations", "recordings"):
            shutil.rmtree(each)
        elif each.is_file() and each != folder.journal.path:
            each.unlink()
    return export


def measure(desk: Path) -> Iterator[str]:
    for kind in ("subsequent", "initial"):
        (desk / kind).mkdir()
        yield from (f"{kind}: {line}" for line in _measure(desk / kind, kind))


def _measure(desk: Path, kind: str) -> Iterator[str]:
    own = _waiting_run(desk, kind)
    for suffix in FORMATS if kind == "initial" else (".edf",):
        export = _lengthened(own, desk / f"hour{suffix}", HOUR_S)
        load = [sys.executable, "-c", LOAD, export]
        turns = [(_analysed(desk, export), timed(load)) for _ in range(REPEATS)]
        ours, theirs = map(typical, zip(*turns, strict=True))
        yield (
            f"{suffix}, {export.stat().st_size / 1e6:.0f} MB: analyze {_spelt(ours)}; "
            f"MNE's load {_spelt(theirs)}; ratio {ours.seconds / theirs.seconds:.2f}, "
            f"{ours.cpu_s / theirs.cpu_s:.2f} of processor"
        )
        export.unlink()
    usual_s = round(edfio.read_edf(own).duration)
    short, long = (_analysed(desk, _lengthened(own, desk / "x.edf", n * usual_s)) for n in (1, 10))
    yield f"{usual_s} s of recording: {_spelt(short)}; ten times as long: {_spelt(long)}"


def _spelt(cost: Cost) -> str:
    return f"{cost.seconds:.1f} s, {cost.cpu_s:.1f} s of processor, {cost.memory_mb:.0f} MB"
