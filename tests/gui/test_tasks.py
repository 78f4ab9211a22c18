import threading

import numpy as np
import pytest

from lris_engine.readers import read_array


@pytest.mark.parametrize(("key", "reads_on"), [("import", False), ("autosave", True)])
def test_cancelling_ends_a_read_but_not_a_save(session, settle, tmp_path, key, reads_on):
    table, cancelled, read = tmp_path / "table.csv", threading.Event(), []
    np.savetxt(table, np.arange(2000.0).reshape(-1, 2), delimiter=",")

    def work(_monitor):
        cancelled.wait()
        read.append(read_array(table))

    session.tasks.start(work, read.append, key=key)
    session.tasks.cancel(key)
    cancelled.set()
    settle(session)
    assert len(read) == reads_on
