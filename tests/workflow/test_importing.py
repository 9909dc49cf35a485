from threading import Event

import edfio
import pytest

from eegbench.errors import InputError
from eegbench.readouts.samples.source import SampleSource
from eegbench.workflow.analyze import importing
from tests.benches import CHANNELS, analysed, eut_toml, lab


def test_an_export_that_changes_before_it_is_copied_is_judged_as_it_was_stored(tmp_path, mocker):
    with lab(tmp_path, eut_toml(CHANNELS[:4])) as bench:
        bench.run(only=["5.2.4"])
        (export,) = bench.export()
    measure, copy, changed = SampleSource.measured, importing.blanked_copy, Event()

    def measure_and_change(*arguments):
        source, edf = measure(*arguments), edfio.read_edf(export, lazy_load_data=False)
        edf.signals[1].update_data(0.8 * edf.signals[1].data, keep_physical_range=True)
        edf.write(export)
        changed.set()
        return source

    mocker.patch.object(SampleSource, "measured", measure_and_change)
    mocker.patch.object(
        importing,
        "blanked_copy",
        lambda *given, **hints: changed.wait(60) and copy(*given, **hints),
    )
    assert analysed(bench.out, export).failed_channels == (CHANNELS[1],)


def test_an_export_for_a_run_that_is_read_by_eye_is_refused_with_a_remedy(tmp_path):
    with lab(tmp_path / "other", eut_toml(CHANNELS[:4])) as other:
        other.run(only=["5.2.4"])
        files = other.export()
    with lab(tmp_path, eut_toml(CHANNELS[:4], readout='"operator"')) as bench:
        bench.run(only=["5.2.4"], later=True)
    with pytest.raises(InputError, match=r"read from an export\. .* Give the worksheet"):
        analysed(bench.out, *files)
