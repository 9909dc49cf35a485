import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from time import sleep

from eegbench.disk import exclusive
from eegbench.errors import InputError


def test_a_lock_has_one_holder_at_a_time_and_leaves_no_file(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    inside, together = [], []

    def contend(_):
        with suppress(InputError), exclusive("run", InputError("taken")):
            inside.append(1)
            sleep(0.0001)
            together.append(len(inside))
            inside.pop()

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(contend, range(500)))
    contend(0)
    assert set(together) == {1}
    assert not list(tmp_path.iterdir())
