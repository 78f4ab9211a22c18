import h5py
import numpy as np
import pytest

from lris_gui.dialogs.import_dialog import ImportDialog
from tests.gui.waiting import until

STACK = np.arange(6 * 5 * 8.0).reshape(6, 5, 8)


@pytest.fixture
def opened(qtbot, session):
    session.previews.surveys_wanted = False

    def open_dialog(file, key=None):
        dialog = ImportDialog(file, session, None, key=key)
        qtbot.addWidget(dialog)
        dialog.show()
        return ready(qtbot, dialog)

    return open_dialog


def ready(qtbot, dialog):
    until(qtbot, lambda: dialog.ok.isEnabled() or dialog.problem.isVisible())
    return dialog


def imported(session, dialog):
    return session.setup.with_values(dialog.values()).loaded()


def test_the_slider_picks_the_slice_that_is_shown(qtbot, session, opened, tmp_path):
    np.save(tmp_path / "stack.npy", STACK)
    dialog = opened(tmp_path / "stack.npy")
    assert np.array_equal(dialog.view.picture.values, STACK[3])
    dialog.slice.axis.setCurrentIndex(1)
    dialog.slice.slider.setValue(4)
    assert not dialog.ok.isEnabled()
    ready(qtbot, dialog)
    assert np.array_equal(dialog.view.picture.values, STACK[:, 4])
    assert np.array_equal(imported(session, dialog).data.array, STACK[:, 4])


def test_a_bad_slice_is_explained_and_cannot_be_imported(qtbot, opened, tmp_path):
    np.save(tmp_path / "stack.npy", STACK)
    dialog = opened(tmp_path / "stack.npy")
    dialog.slice.text.setText("9, :, :")
    ready(qtbot, dialog)
    assert "0 to 5" in dialog.problem.text()
    assert not dialog.ok.isEnabled()


def test_data_and_times_are_taken_from_one_table(qtbot, session, opened, tmp_path):
    (tmp_path / "t.csv").write_text("a,when,b\n5,1,9\n7,2,4\n6,3,8\n5,4,1\n")
    dialog = opened(tmp_path / "t.csv")
    assert dialog.tree.choose(None, "a")
    ready(qtbot, dialog).another.click()
    assert dialog.tree.choose(None, "when")
    dialog.use.setCurrentIndex(dialog.use.findData("model.times"))
    setup = imported(session, ready(qtbot, dialog))
    assert setup.model.kind == "relaxation"
    assert setup.data.array.tolist() == [5, 7, 6, 5]
    assert setup.model.times.array.tolist() == [1, 2, 3, 4]


def test_the_key_is_offered_first(qtbot, session, opened, tmp_path):
    np.savez(tmp_path / "two.npz", first=STACK[0], second=STACK[1, :3, :3])
    dialog = opened(tmp_path / "two.npz", key="model.psf")
    dialog.tree.choose("second")
    setup = imported(session, ready(qtbot, dialog))
    assert np.array_equal(setup.model.psf.array, STACK[1, :3, :3])
    assert setup.data.is_empty


def test_flats_follow_the_slice_of_a_scan(qtbot, session, opened, tmp_path):
    with h5py.File(tmp_path / "scan.h5", "w") as file:
        file["exchange/data"], file["exchange/data_white"] = STACK, STACK[:2] + 500
    dialog = opened(tmp_path / "scan.h5")
    dialog.slice.position.setValue(0)
    setup = imported(session, ready(qtbot, dialog))
    assert setup.model.kind == "ct"
    assert np.array_equal(setup.data.flat.array, STACK[:2, 0] + 500)


def test_a_damaged_file_is_explained(opened, tmp_path):
    (tmp_path / "bad.tif").write_bytes(b"II*\0 and nothing more")
    dialog = opened(tmp_path / "bad.tif")
    assert "bad.tif is damaged" in dialog.problem.text()
    assert dialog.values() == {}


def test_closing_cancels_the_reading(qtbot, session, settle, tmp_path):
    np.save(tmp_path / "stack.npy", STACK)
    dialog = ImportDialog(tmp_path / "stack.npy", session)
    qtbot.addWidget(dialog)
    dialog.reject()
    settle(session)
    assert dialog.tree.topLevelItemCount() == 0
