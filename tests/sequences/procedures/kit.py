"""A procedure file of a few tests, run on a small simulated EUT."""

import json

import eegbench
from tests.benches import eut_toml

CHANNELS, BAD = ["Fp1", "Fp2", "F3", "F4"], "F3"


def procedure(*tests, **top):
    def lines(table):
        return "".join(f"{key} = {json.dumps(value)}\n" for key, value in table.items())

    return lines({"name": "own"} | top) + "".join(f"[[test]]\n{lines(each)}" for each in tests)


def written(folder, name, text):
    folder.mkdir(exist_ok=True)
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def simulated(folder, *tests, faults=(), eut=None, top=None, documents=False, **more):
    return eegbench.simulate(
        written(folder, "own.toml", procedure(*tests, **top or {})),
        folder / "run",
        eut=written(folder, "eut.toml", eut_toml(CHANNELS, **eut or {})),
        faults=faults,
        seed=1,
        documents=documents,
        **more,
    )
