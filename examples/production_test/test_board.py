"""A production test. Put your rack.toml, eut.toml, answers.toml and my_board.py beside it."""

from pathlib import Path

import pytest

import eegbench

HERE = Path(__file__).parent
PROCEDURE = HERE / "procedure.toml"


def require_pass(outcome):
    failures = [
        f"{r.channel}: {r.label} at {r.point} is {r.value} {r.unit}; "
        f"the limits are {r.limits.lower} to {r.limits.upper}"
        for r in outcome.results
        if r.verdict == "fail"
    ]
    assert outcome.verdict == "pass", "\n".join([str(outcome.reason), *failures])


def test_the_procedure_passes_a_simulated_board(tmp_path):
    require_pass(eegbench.simulate(PROCEDURE, tmp_path / "run", documents=False))


@pytest.mark.skipif(not (HERE / "rack.toml").exists(), reason="there is no rack file")
def test_the_board_on_the_rack(tmp_path):
    from my_board import Board  # It has names, rate and read().

    files = {name: HERE / f"{name}.toml" for name in ("rack", "eut", "answers")}
    require_pass(eegbench.run(PROCEDURE, tmp_path / "run", source=Board(), yes=True, **files))
