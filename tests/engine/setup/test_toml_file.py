import numpy as np
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

from lris_engine.errors import InputError, ProjectError
from lris_engine.settings import Reading
from lris_engine.setup import Setup, load_setup, parse_assignments, save_setup, setup_to_toml

MINIMAL = '[data]\nfile = "{}"\n[model]\nkind = "blur"\n'
VALUES = st.recursive(
    st.one_of(st.booleans(), st.integers(-3, 300), st.floats(), st.text("auto1,. ", max_size=4)),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["file", "min", "column", "x"]), inner, max_size=2)
    ),
    max_leaves=3,
)


@pytest.fixture
def load(tmp_path):
    def load_text(text, overrides=None, encoding="utf-8"):
        (tmp_path / "setup.toml").write_bytes(text.encode(encoding))
        return load_setup(tmp_path / "setup.toml", overrides)

    return load_text


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("utf-8-sig", "é"), ("utf-16", "é"), ("utf-16-le", "é"), ("cp1252", "é"), ("cp1250", "ř"),
     ("cp1251", "я"), ("cp932", "土星"), ("mac_roman", "é")],
)  # fmt: skip
def test_any_encoding_finds_the_file(load, tmp_path, encoding, name):
    (tmp_path / name).touch()
    text = MINIMAL.format(name).replace("\n", "\r\n")
    assert load(text, encoding=encoding).data.file == str(tmp_path / name)


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ('psf = "C:\\Users\\psf.tif"', "line 5.*forward slashes"),
        ('psf = "data\\new.tif"', "model.psf.*forward slashes"),
        ("psf = “psf.tif”", "line 5.*typographic quotes"),
        ("psf_width = 1,5", "line 5.*decimal point"),
        ("psf_width = .5", "line 5.*digit on each side"),
        ("psf_width =\xa02", "line 5.*no-break space"),
        ("boundary = zero", "line 5.*needs quotes"),
        ("normalize = False", "line 5.*lower case"),
        ('kind = "ct"', "line 5.*twice"),
        ("[samplr]", "Did you mean 'sampler'"),
    ],
)
def test_slips_are_named(load, line, remedy):
    with pytest.raises(InputError, match=remedy):
        load(MINIMAL.format("a.tif") + line + "\n")


def test_data_and_model_are_required(load):
    with pytest.raises(InputError, match=r"no \[model\]"):
        load('[data]\nfile = "a.tif"')
    with pytest.raises(InputError, match=r"no \[data\]"):
        load('[model]\nkind = "shaw"')


def test_where_paths_are_looked_for(load, tmp_path, monkeypatch):
    here = tmp_path / "here"
    here.mkdir()
    monkeypatch.chdir(here)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(here))
    for path in (here / "only.tif", here / "both.tif", tmp_path / "both.tif"):
        path.touch()
    setup = load(MINIMAL.format("only.tif"), {"model.psf": "only.tif", "data.mask": "both.tif"})
    assert setup.data.file == str(tmp_path / "only.tif")
    assert setup.model.psf.file == str(here / "only.tif")
    assert setup.data.mask.file == str(tmp_path / "both.tif")
    assert load(MINIMAL.format("~/only.tif")).data.file == str(here / "only.tif")
    assert load(MINIMAL.format("here\\\\only.tif")).data.file == str(here / "only.tif")


def test_assignments():
    texts = ["rank.k = 5", "model.kind=ct", "data.file=2024", "model.shape=[2, 3]", "data.index=0"]
    expected = [5, "ct", "2024", [2, 3], "0"]
    assert list(parse_assignments(texts).values()) == expected


@settings(max_examples=200)
@given(st.sampled_from(["blur", "ct", "relaxation", "matrix"]), st.data(), VALUES)
def test_any_value_is_refused_or_survives_saving(tmp_path, kind, data, value):
    setup = Setup().with_values({"model.kind": kind})
    keys = [f"{name}.{key}" for name in setup.to_dict() for key, _ in getattr(setup, name)]
    key = data.draw(st.sampled_from(keys))
    try:
        setup = setup.with_values({key: value})
    except InputError as error:
        assert error.key.startswith(key)
        return
    if all(source.file is None and source.array.size for _, source in setup.sources()):
        save_setup(setup, tmp_path / "setup.toml")
        again = load_setup(tmp_path / "setup.toml").loaded()
        again = again.map_sources(lambda key, source: {"file": None})
        assert again.differences(setup.loaded()) == {}


@given(st.integers(0, 40), st.text(max_size=3))
def test_any_edit_of_the_file_loads_or_is_refused(load, position, inserted):
    text = MINIMAL.format("a.tif")
    try:
        assert load(text[:position] + inserted + text[position + 1 :]).model.kind == "blur"
    except InputError as error:
        assert str(error).endswith((".", "?"))


def test_arrays_are_written_only_if_their_file_no_longer_holds_them(tmp_path):
    for name in ("same", "changed", "gone"):
        np.save(tmp_path / name, np.eye(3))
    colour = Reading(np.arange(27, dtype=np.uint8).reshape(3, 3, 3), 0.5, "mm", colour=True)
    data = {"values": colour, "mask": tmp_path / "same.npy", "truth": tmp_path / "changed.npy"}
    data["noise_sd"] = tmp_path / "gone.npy"
    model = {"kind": "matrix", "matrix": scipy.sparse.eye_array(9)}
    setup = Setup.from_dict({"data": data, "model": model}).loaded()
    np.save(tmp_path / "changed", np.ones((3, 3)))
    (tmp_path / "gone.npy").unlink()
    text = setup_to_toml(setup, tmp_path)
    assert 'file = "same.npy"' in text
    assert "sampler" not in text
    assert len(list(tmp_path.glob("*.npz"))) == 4
    save_setup(setup, tmp_path / "setup.toml")
    again = dict(load_setup(tmp_path / "setup.toml").loaded().sources())
    assert all(again[key].values == source.values for key, source in setup.sources())


def test_saving_into_a_missing_folder_is_refused(tmp_path):
    with pytest.raises(ProjectError, match="cannot be written"):
        save_setup(Setup(), tmp_path / "absent" / "setup.toml")


def test_real_setups_survive_saving(shared, tmp_path):
    for path in (shared / "setups").glob("*.toml"):
        save_setup(load_setup(path), tmp_path / path.name)
        assert load_setup(tmp_path / path.name) == load_setup(path)
