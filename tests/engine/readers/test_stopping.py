import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lris_engine.monitor import Monitor, Stopped
from lris_engine.readers import matlab5, read_array, slicing, stoppable, tiff
from tests.engine.readers.samples import WRITERS, dense, dicom_series, hdf5

TALL = np.random.default_rng(0).integers(0, 2**16, (1600, 4)).astype(np.uint16)
NAMES = ["plain.tif", "tiled.tif", "a.npy", "a.npz", "a.h5", "v7.mat", "v73.mat", "a.fits"]
NAMES += ["a.fits.gz", "a.fz", "a.mrc", "data.2d", "sparse.mtx", "a.xlsx", "a.csv", "folder"]
IN_PARTS = {
    "a.h5": lambda path, array: hdf5(path, array, chunks=(50, 4)),
    "folder": lambda path, array: dicom_series(path, array.reshape(16, -1, 4)),
}


class Counter(Monitor):
    def __init__(self, stop_at=None):
        super().__init__()
        self.checks, self._stop_at = 0, stop_at

    def check(self):
        self.checks += 1
        if self.checks == self._stop_at:
            self.stop()
        super().check()


@pytest.mark.parametrize("name", NAMES)
def test_a_read_is_checked_all_along_and_can_be_stopped_half_way(tmp_path, monkeypatch, name):
    monkeypatch.setattr(slicing, "PART_VALUES", 400)
    for module in (matlab5, tiff):
        monkeypatch.setattr(module, "_BLOCK", 800)
    write = (WRITERS | IN_PARTS)[name]
    first, second = tmp_path / name, tmp_path / f"second-{name}"
    write(first, TALL), write(second, TALL)
    with stoppable(whole := Counter()):
        assert np.array_equal(dense(read_array(first)).reshape(TALL.shape), TALL)
    # NumPy chooses the blocks of an archive, and this one fits in the first.
    assert whole.checks >= (4 if name == "a.npz" else 16)
    with stoppable(half := Counter(whole.checks // 2)), pytest.raises(Stopped):
        read_array(second)
    assert half.checks <= whole.checks // 2 + 1
    assert np.array_equal(dense(read_array(second)).reshape(TALL.shape), TALL)


axis = st.integers(0, 10) | st.builds(
    slice, st.integers(0, 5), st.integers(6, 11), st.integers(1, 7)
)


@given(st.tuples(axis, axis, axis), st.tuples(*[st.integers(1, 5)] * 3), st.integers(1, 200))
def test_parts_make_up_the_selection_and_decode_no_chunk_twice(index, chunks, most):
    array, touched = np.arange(11**3).reshape(11, 11, 11), []
    owners = np.ravel_multi_index(tuple((np.indices(array.shape).T // chunks).T), (11,) * 3)

    def read(part):
        touched.append(set(np.ravel(owners[part])))
        return array[part]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(slicing, "PART_VALUES", most)
        assert np.array_equal(slicing.in_parts(index, read, chunks), array[index])
    assert max(map(len, touched)) <= max(1, most / np.prod(chunks))
    assert sum(map(len, touched)) == len(set().union(*touched))
