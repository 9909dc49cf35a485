import pytest

from eegbench.readouts.samples.formats.opening import open_recording


@pytest.fixture(scope="session")
def opened(tmp_path_factory):
    """Saves a file and its companions in a new folder, and opens it."""

    def save_and_open(content, name="export.edf", *, beside=None, **stated):
        folder = tmp_path_factory.mktemp("export")
        for each, data in {name: content, **(beside or {})}.items():
            (folder / each).write_bytes(data.encode() if isinstance(data, str) else data)
        return open_recording(folder / name, **stated)

    return save_and_open
