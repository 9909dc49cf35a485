import pytest

from eegbench.ui.cli.main import execute
from tests.conftest import SHARED


@pytest.fixture(scope="session")
def real_charts():
    """Third-party scans, which are not part of the project."""
    if not (SHARED / "charts").is_dir():
        pytest.skip("the third-party charts are not beside the checkout")
    return SHARED / "charts"


@pytest.fixture
def command(capsys):
    """The exit code, and what was printed to each stream."""

    def run(*arguments):
        code = execute([str(each) for each in arguments])
        return code, *capsys.readouterr()

    return run
