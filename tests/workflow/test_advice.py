from eegbench.record.folder import RunFolder
from eegbench.workflow.analyze.importing import Hints, import_files
from eegbench.workflow.issue.publishing import publish
from eegbench.workflow.run.advice import next_steps
from tests.benches import CHANNELS, eut_toml, lab


def test_a_step_that_no_content_can_place_is_asked_for_by_its_time(tmp_path):
    with lab(tmp_path, eut_toml(CHANNELS[:4]), instruments=["generator=manual"]) as bench:
        bench.run(only=["5.2.4", "5.2.11"])
        files = bench.export()
    with RunFolder.editing(bench.out) as folder:
        opened = import_files(folder, files, Hints())
        publication = publish(folder, documents=False, opened=opened)
    (blank,) = (s.number for s in folder.programme.steps if "common_mode" in s.step.route)
    assert any(f"--at {blank}=SECONDS" in str(line) for line in next_steps(publication))
