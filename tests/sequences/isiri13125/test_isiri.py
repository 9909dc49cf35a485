import pytest

import eegbench
from eegbench.errors import InputError
from eegbench.procedure.standard import Setup
from eegbench.ui.cli.main import execute
from eegbench_sequences import isiri13125, oiml_r89
from tests.sequences.oiml_r89.recorders import PEN, eut_file, failed


def test_its_clauses_and_conditions_are_those_of_r_89():
    own, source = isiri13125.STANDARD, oiml_r89.STANDARD
    assert own.clauses == source.clauses
    assert own.conditions(Setup(PEN)) == source.conditions(Setup(PEN))


def test_60_hz_mains_is_refused_before_anything_is_written(tmp_path):
    eut = eut_file(tmp_path, mains_frequency="60 Hz")
    with pytest.raises(InputError, match="50 Hz only"):
        eegbench.simulate("isiri13125", tmp_path / "run", eut=eut)
    assert not (tmp_path / "run").exists()


def test_r_89s_limits_decide_where_our_copy_is_looser(tmp_path):
    faults = ["line-width=0.7mm@F3", "cmrr=70dB@C3", "bias-current=0.2uA@P3"]
    only = ["5.3.11", "5.3.12", "5.4"]
    outcome = eegbench.simulate(
        "isiri13125", tmp_path / "run", only=only, faults=faults, documents=False
    )
    assert failed(outcome) == {("5.3.12", "F3"), ("5.3.11", "C3"), ("5.4", "P3")}
    assert "ISIRI 13125" in outcome.standard.designation


@pytest.mark.exhaustive
@pytest.mark.parametrize("kind", ["initial", "subsequent"])
def test_a_sound_recorder_passes(tmp_path, kind):
    assert eegbench.simulate("isiri13125", tmp_path / "run", kind=kind).exit_code == 0


def test_its_persian_report_has_a_solar_hijri_date(tmp_path):
    run = tmp_path / "run"
    outcome = eegbench.simulate("isiri13125", run, only=["5.3.12"], eut=eut_file(tmp_path))
    assert execute(["report", str(run), "--lang", "fa"]) == 0
    year = outcome.started.year - 621  # from about 21 March; one less before it
    pages = "".join(path.read_text(encoding="utf-8") for path in run.glob("report*.html"))
    latin = pages.translate(str.maketrans("۰۱۲۳۴۵۶۷۸۹", "0123456789"))
    assert f"{year}/" in latin or f"{year - 1}/" in latin
