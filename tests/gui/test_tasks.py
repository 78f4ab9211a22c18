import threading

import numpy as np
import pytest

from lris_engine.project import Project, load_project, save_project
from lris_engine.project.storage import save_without_runs
from lris_engine.readers import read_array
from lris_engine.setup import Setup


def read(table):
    return read_array(table).array


def saved_by(save):
    def read_by_saving(table):
        project = table.with_suffix(".h5")
        save(Project(Setup().with_values({"data.file": table})), project)
        return load_project(project).setup.data.array

    return read_by_saving


@pytest.mark.parametrize(
    ("reader", "reads_on"),
    [(read, False), (saved_by(save_project), True), (saved_by(save_without_runs), True)],
)
def test_cancelling_ends_a_read_but_not_a_save(session, settle, tmp_path, reader, reads_on):
    table, cancelled, found = tmp_path / "table.csv", threading.Event(), []
    values = np.arange(2000.0).reshape(-1, 2)
    np.savetxt(table, values, delimiter=",")

    def work(_monitor):
        cancelled.wait()
        found.append(reader(table))

    session.tasks.start(work, found.append, key="work")
    session.tasks.cancel("work")
    cancelled.set()
    settle(session)
    assert len(found) == reads_on
    assert all(np.array_equal(one, values) for one in found)
