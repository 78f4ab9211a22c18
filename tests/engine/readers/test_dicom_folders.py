import shutil

import numpy as np
import pydicom
import pytest

from lris_engine.errors import InputError, LimitError, LrisError
from lris_engine.readers import dicom, list_contents, read_array
from tests.engine.readers import samples
from tests.engine.readers.samples import IMAGE, STACK, dicom_series


@pytest.mark.parametrize(
    ("attributes", "step"),
    [
        ({}, 1),
        ({"ImageOrientationPatient": [0, 1, 0, 1, 0, 0]}, -1),
        ({"ImagePositionPatient": [0, 0, 1]}, -1),
        ({"ImagePositionPatient": None, "InstanceNumber": None}, -1),
    ],
)
def test_slices_go_by_position_or_else_by_number(tmp_path, attributes, step):
    stack = np.concatenate([STACK, STACK // 2, STACK // 3])
    dicom_series(tmp_path, stack, PixelSpacing=[0.7, 0.7], **attributes)
    (tmp_path / "notes.txt").write_text("Scanned on Monday")
    reading = read_array(tmp_path)
    assert np.array_equal(reading.array, stack[::step]) and reading.array.dtype == np.uint16
    assert (reading.pixel_size, reading.pixel_unit) == (0.7, "mm")
    assert np.array_equal(read_array(tmp_path, index="::-2, 3").array, stack[::step][::-2, 3])


def test_instance_numbers_outrank_names_and_each_slice_has_its_own_slope(tmp_path):
    samples.dicom(tmp_path / "b.dcm", STACK[0], InstanceNumber=1)
    samples.dicom(tmp_path / "a.dcm", STACK[1], InstanceNumber=2, RescaleSlope=0.5)
    assert np.array_equal(read_array(tmp_path).array, [STACK[0], STACK[1] / 2])


def test_one_slice_decodes_one_file_and_a_changed_folder_is_seen(tmp_path, monkeypatch):
    decoded, decode = [], dicom._decode
    monkeypatch.setattr(dicom, "_decode", lambda *at: decoded.append(at[0].name) or decode(*at))
    dicom_series(tmp_path, STACK)
    assert np.array_equal(read_array(tmp_path, index="1").array, STACK[1])
    assert decoded == ["IM4_4"]
    (tmp_path / "IM4_5").unlink()
    assert np.array_equal(read_array(tmp_path).array, STACK[1:])


def test_series_are_variables_and_a_report_is_passed_over(tmp_path):
    dicom_series(tmp_path, STACK)
    dicom_series(tmp_path, IMAGE[None], SeriesInstanceUID="1.2.5", SeriesNumber=2)
    report = pydicom.Dataset()
    report.SOPClassUID, report.SOPInstanceUID = pydicom.uid.BasicTextSRStorage, "1.2.6"
    report.save_as(tmp_path / "report.dcm", implicit_vr=True, enforce_file_format=True)
    shapes = {entry.variable: entry.shape for entry in list_contents(tmp_path)}
    assert shapes == {"series 2": IMAGE.shape, "series 4": STACK.shape}
    assert np.array_equal(read_array(tmp_path, variable="series 4").array, STACK)
    with pytest.raises(InputError, match="Set variable"):
        read_array(tmp_path)


def test_a_folder_without_dicom_is_refused(tmp_path):
    np.save(tmp_path / "a.npy", IMAGE)
    with pytest.raises(InputError, match="is a folder"):
        read_array(tmp_path)


def test_the_declared_size_is_checked_before_reading(tmp_path):
    dicom_series(tmp_path, STACK[:, None], Rows=65535, Columns=65535, NumberOfFrames=1000)
    with pytest.raises(LimitError, match="index"):
        read_array(tmp_path)


def test_a_damaged_slice_never_shortens_the_stack(tmp_path):
    dicom_series(tmp_path / "whole", STACK)
    raw, rng = (tmp_path / "whole/IM4_3").read_bytes(), np.random.default_rng(0)
    damages = [raw[:length] for length in range(0, len(raw), 11)]
    for _ in range(40):
        damaged = np.frombuffer(raw, np.uint8).copy()
        damaged[rng.integers(len(raw), size=2)] = rng.integers(256, size=2)
        damages.append(damaged.tobytes())
    for trial, damaged in enumerate(damages):
        # A new folder, since two writes within a tick of the clock look like one.
        folder = tmp_path / str(trial)
        shutil.copytree(tmp_path / "whole", folder)
        (folder / "IM4_3").write_bytes(damaged)
        try:
            array = read_array(folder).array
        except LrisError as error:
            assert "IM4_3" in str(error) or len(damaged) == len(raw)
        else:
            assert array.shape == STACK.shape and len(damaged) == len(raw)
