"""What holds for one readout holds for every other that can show it."""

import json
from dataclasses import replace

import numpy as np
import pytest

import eegbench
import eegbench_sequences as seq
from eegbench import plugins
from eegbench.ui.cli.main import execute
from eegbench_sequences import Check, Clause, Quantity, Step, Text, estimating, measurands
from eegbench_simulators.eut.amplifier import Amplifier
from tests.benches import eut_toml, lab, remarks, rows

THREE = ["Fp1", "Fp2", "F3"]
SCALES = seq.Settings(1.0, 70.0, 2.0, 30.0)


def simulate(folder, standard, *, faults=(), only=(), documents=False, **keys):
    (folder / "eut.toml").write_text(eut_toml(THREE, **keys), encoding="utf-8")
    options = {"faults": faults, "only": only, "documents": documents}
    return eegbench.simulate(standard, folder / "run", eut=folder / "eut.toml", **options)


@pytest.fixture
def install(monkeypatch):
    """Makes a lab's own procedure of one clause known under the name "own"."""

    def installed(checks, **fields):
        clauses = (Clause("1", Text("Own"), checks),)
        standard = seq.Standard("own", "WI-1", Text("Own"), clauses, **fields)
        load = plugins.load
        monkeypatch.setattr(plugins, "load", lambda *a: standard if a[1] == "own" else load(*a))
        return "own"

    return installed


def size_then_noise(setup):
    sine = Step(seq.sine(20, 10), SCALES, 2)
    quiet = Step(None, replace(SCALES, sensitivity_uv_mm=1.0), 3, route=(seq.routes.SHORTED,))
    gain = Quantity("gain", Text("Gain"), "%", seq.error_percent)
    noise = Quantity("noise", Text("Noise"), "µV", seq.as_read)
    inputs = (sine.read(measurands.SINE_AMPLITUDE), seq.AppliedAmplitude(sine))
    yield Check(gain, "20 µV", seq.within(10), inputs)
    yield Check(noise, "3 s", seq.at_most(5), (quiet.read(measurands.NOISE_SPAN),))


def drop_out(monkeypatch, silent):
    """Fp2 keeps a little noise and loses its signal in the moments that `silent` picks."""
    signal = Amplifier.signal

    def spoilt(amplifier, channels, times, *arguments, **options):
        traces, moments = (
            signal(amplifier, channels, times, *arguments, **options),
            amplifier.history.moments,
        )
        indices = np.searchsorted(amplifier.history.starts_s, times, "right") - 1
        chosen = np.array([silent(moments, index) for index in range(len(moments))])[indices]
        if "Fp2" in channels:
            noise = 0.15 * np.sin(311 * np.asarray(times)) * np.sin(47 * np.asarray(times))
            traces[list(channels).index("Fp2"), chosen] = noise[chosen]
        return traces

    monkeypatch.setattr(Amplifier, "signal", spoilt)


def from_the_short_on(moments, index):
    return any(seq.routes.SHORTED in each.routes for each in moments[: index + 1])


@pytest.mark.parametrize(
    "keys",
    [
        {"readout": '"export"'},
        {"readout": '"chart"'},
        {"readout": '"operator"'},
        {"readout": '"operator"', "type": '"pen"'},
    ],
    ids=str,
)
def test_a_channel_that_drops_out_does_not_pass_noise(tmp_path, monkeypatch, install, keys):
    drop_out(monkeypatch, from_the_short_on)
    outcome = simulate(tmp_path, install(size_then_noise), **keys)
    assert {each.verdict for each in rows(outcome, "1", quantity="gain")} == {"pass"}
    verdicts = [each.verdict for each in rows(outcome, "1", quantity="noise")]
    assert verdicts == ["pass", "undecided", "pass"]
    assert outcome.exit_code == 4


def test_a_typed_flat_trace_among_noisy_ones_does_not_pass(tmp_path, install):
    def type_flat(prompt, answer):
        noise = prompt.key == "reading" and prompt.subject.measurand == measurands.NOISE_SPAN
        return eegbench.Answer("1.2 - 1.3") if noise else answer

    with lab(tmp_path, eut_toml(THREE, type='"pen"')) as bench:
        bench.person.meddle = type_flat
        outcome = bench.run(install(size_then_noise)).outcome
    verdicts = [each.verdict for each in rows(outcome, "1", quantity="noise")]
    assert verdicts == ["pass", "undecided", "pass"]


def test_a_control_is_typed_only_where_no_size_follows_and_is_repeated_with_its_step(
    tmp_path, install
):
    def noise_then_size(setup):
        size, noise = size_then_noise(setup)
        return noise, size

    for checks, steps in ((noise_then_size, 2), (size_then_noise, 3)):
        with lab(tmp_path / checks.__name__, eut_toml(THREE, readout='"operator"')) as bench:
            first = bench.run(install(checks)).outcome
            assert sum(each.key == "reading" for each in bench.person.prompts) == steps
            bench.person.prompts.clear()
            again = bench.resume(rows(first, "1", quantity="noise")[0].steps).outcome
            assert sum(each.key == "reading" for each in bench.person.prompts) == 2
        assert (first.verdict, again.verdict) == ("pass", "pass")


@pytest.mark.parametrize("keys", [{"readout": '"operator"'}, {"type": '"pen"'}], ids=str)
def test_a_missed_setting_is_not_blamed_on_the_eut_in_typed_readings(tmp_path, keys):
    settings = {"time_constants": '["0.3 s", "1 s"]', **keys}
    missed = ["missed-time-constant=0.3s"]
    outcome = simulate(tmp_path, "jjg954", only=["5.2.6"], faults=missed, **settings)
    assert {each.verdict for each in rows(outcome, "5.2.6", point="0.3 s")} == {"undecided"}
    assert {each.verdict for each in rows(outcome, "5.2.6", point="1 s")} == {"pass"}
    assert outcome.ways_out


def test_a_value_typed_into_a_run_of_pages_is_held_to_the_rules_of_typed_values(tmp_path):
    before = simulate(tmp_path, "oiml-r89", only=["5.3.7"], type='"pen"', readout='"chart"')
    assert before.verdict == "pass"

    def corrected(*values):
        options = [part for each in values for part in ("--value", each)]
        execute(["analyze", str(tmp_path / "run"), *options])
        return rows(eegbench.load(tmp_path / "run"), "5.3.7", channel="Fp2", repeat=1)[0]

    # The height stays the picture's, of 18 mm.
    assert corrected("1:overshoot_span:Fp2=16.5").verdict == "undecided"
    assert "step_height" in (tmp_path / "run" / "worksheet.csv").read_text(encoding="utf-8-sig")
    lengths = ("overshoot_span:Fp2=19.8", "step_height:Fp2=18")
    row = corrected(*(f"{step}:{each}" for step in (1, 2, 3) for each in lengths))
    assert (row.verdict, row.value) == ("pass", pytest.approx(5))
    # Each length is good to a division and to 0.1 mm, and the scale's 1 % beyond 10 mm cancels.
    each_mm = np.hypot(0.1 / 12**0.5, 0.1 / 3**0.5)
    assert row.uncertainty == pytest.approx(1.95 * 50 * each_mm * np.hypot(1, 1.1) / 18, rel=0.05)


@pytest.mark.parametrize(
    "keys",
    [{"readout": f'"{name}"'} for name in ("export", "lsl", "chart", "operator")]
    + [{"type": '"pen"'}],
    ids=str,
)
def test_a_plug_ins_own_measurands_work_with_every_readout(tmp_path, install, keys):
    """A sine of 40 µV has an rms of 14.14 µV, which is -36.99 dB of 1 mV, and lasts 500 ms."""

    def rms(trace):
        return float(np.std(trace.samples_uv))

    def period_ms(trace):
        spectrum = np.abs(np.fft.rfft(trace.samples_uv - trace.samples_uv.mean(), 1 << 20))
        return 1e3 * (1 << 20) / (spectrum.argmax() * trace.rate_hz)

    own = {
        ("rms", "µV"): (rms, 20 / 2**0.5),
        ("level", "dB"): (lambda trace: 20 * np.log10(rms(trace) / 1e3), -36.99),
        ("period", "ms"): (period_ms, 500),
    }

    def checks(setup):
        step = Step(seq.sine(40, 2), SCALES, 4)
        for (key, unit), (_, true) in own.items():
            read = step.read(measurands.Measurand(key, unit, Text("Own")))
            quantity = Quantity(key, Text("Own"), unit, seq.as_read)
            yield Check(quantity, "", seq.within(0.04 * abs(true), of=true), (read,))

    estimators = {
        key: estimating.Estimator(lambda trace, _, f=function: estimating.Reading(f(trace)))
        for (key, _), (function, _) in own.items()
    }
    outcome = simulate(
        tmp_path, install(checks, estimators=estimators), faults=["gain=+9%@F3"], **keys
    )
    failed = [(each.quantity, each.channel) for each in outcome.results if each.verdict != "pass"]
    assert (failed, len(outcome.results)) == ([("rms", "F3")], 9)


def test_a_procedure_with_no_limit_gives_no_certificate(tmp_path, install):
    def unlimited(setup):
        return [replace(each, limits=seq.INFO) for each in size_then_noise(setup)]

    outcome = simulate(tmp_path, install(unlimited), documents=True)
    stored = json.loads((tmp_path / "run" / "results.json").read_text(encoding="utf-8"))
    assert (outcome.exit_code, len(stored["certificate_blocks"])) == (0, 2)  # it is simulated too
    assert not (tmp_path / "run" / "certificate.pdf").exists()


def test_each_key_that_changes_nothing_is_named(tmp_path):
    keys = {
        "limits.noise": '"3 µV"',
        "limits.baseline_wander": '"2 µV"',
        "clinic.speed": '"30 mm/s"',
    }
    for standard, clause, ignored in (("jjg954", "5.2.5", 3), ("r50.2.087", "8.4.1.3", 1)):
        (folder := tmp_path / standard).mkdir()
        said = remarks(simulate(folder, standard, only=[clause], **keys))
        assert [key for key in keys if key in said] == list(keys)[-ignored:]


def test_traces_that_count_as_matched_still_show_their_error(tmp_path):
    """At 50 µV/mm, 3 % of 200 µV is about one division of the ruler."""
    keys = {"type": '"pen"', "calibrator": '["200 µV"]', "time_marker": "false"}
    outcome = simulate(tmp_path, "oiml-r89", only=["5.3.6"], faults=["calibrator=+3%"], **keys)
    for each in rows(outcome, "5.3.6"):
        assert each.value == pytest.approx(3, abs=each.uncertainty) and each.value > 2
        assert each.limits.upper is None and each.note
