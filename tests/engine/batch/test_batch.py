import os
import shutil
import sys
from dataclasses import replace

import h5py
import numpy as np
import psutil
import pytest
import tifffile

import lris_engine as lris
from lris_engine import cli
from lris_engine.batch import Batch
from lris_engine.batch.folder import Folder
from lris_engine.spectrum import Spectrum
from tests.engine.batch import scenes
from tests.engine.batch.scenes import assert_same_results, frames, rows, stamps, write_stack

COUNT = 12
NOISE = np.linspace(0.01, 0.05, COUNT)


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    """A setup, its stack, and the folder of a batch by one worker."""
    folder = tmp_path_factory.mktemp("batch")
    setup, stack = write_stack(folder, frames(COUNT, noise=NOISE), draws=300)
    lris.run_batch(setup, stack, folder / "out", jobs=1)
    return setup, stack, folder / "out"


def command(*arguments):
    return cli.main(["batch", *map(str, arguments)])


def test_each_item_has_its_project_its_row_and_its_pages(done):
    table, stacks = rows(done[2]), done[2] / "stacks"
    assert [row["name"] for row in table] == [f"stack_{i:04d}" for i in range(COUNT)]
    assert np.allclose([float(row["noise_sd"]) for row in table], NOISE, rtol=0.25)
    (run,) = lris.load_project(done[2] / "stack_0007.h5").runs
    assert np.array_equal(run.setup.data.array, np.load(done[1])[7])
    assert (table[7]["status"], table[7]["verdict"]) == ("complete", run.verdict)
    assert float(table[7]["sigma_upper"]) == run.assessment.estimates["sigma"].upper
    assert np.allclose(lris.run(run.setup).sigma, run.sigma, rtol=1e-9)
    with h5py.File(stacks / "stacks.h5") as file:
        for kind in ("mean", "sd"):
            assert np.array_equal(file[kind][7], getattr(run.images, kind))
            assert np.array_equal(tifffile.imread(stacks / f"{kind}.tif"), np.float32(file[kind]))


def test_three_workers_one_of_them_killed_give_the_same_bits(done, tmp_path, monkeypatch):
    sent, killed, before = [], [], set(psutil.Process().children())

    def count(self):
        sent.append(self.recipe)
        return vars(self)

    def kill_one(outcomes, place):
        if not killed and sum(one.status == "complete" for one in outcomes) == 2:
            killed.append((set(psutil.Process().children()) - before).pop())
            killed[0].kill()

    monkeypatch.setattr(Spectrum, "__getstate__", count, raising=False)
    Batch(lris.load_setup(done[0]), done[1], tmp_path, jobs=3, on_change=kill_one).run()
    assert_same_results(done[2], tmp_path)
    assert killed and 3 <= len(sent) <= 4 and set(psutil.Process().children()) <= before


def test_a_killed_batch_leaves_no_worker_and_goes_on_where_it_was(done, tmp_path):
    finished = scenes.kill_half_way(*done[:2], tmp_path, COUNT)
    outcomes = lris.run_batch(*done[:2], tmp_path, jobs=1)
    assert {one.project.name for one in outcomes if one.reused} == set(finished)
    assert finished.items() <= stamps(tmp_path).items()
    assert_same_results(done[2], tmp_path)


def test_only_what_changed_is_run_again_and_the_users_runs_stay(done, tmp_path):
    shutil.copytree(done[0].parent, tmp_path / "moved")
    setup, stack, out = (tmp_path / "moved" / one.name for one in done)
    shutil.rmtree(out / "stacks"), (out / ".names.json").unlink()
    data = np.load(stack)
    data[[1, 2]] *= 2
    np.save(stack, data)
    (out / "stack_0003.h5").unlink()
    project = lris.load_project(out / "stack_0002.h5")
    noted = replace(project.runs[0], notes="Mine")
    lris.save_project(project.with_run(noted), out / "stack_0002.h5")
    outcomes = lris.run_batch(setup, stack, out, jobs=1)
    assert [one.slice for one in outcomes if not one.reused] == [1, 2, 3]
    assert [len(lris.load_project(out / f"stack_000{i}.h5").runs) for i in (1, 2)] == [1, 2]
    (out / "stack_0004.h5").write_bytes(b"damaged")
    outcomes = lris.run_batch(setup, stack, out, jobs=1)
    assert [one.slice for one in outcomes if not one.reused] == [4]
    assert (out / "stack_0004.h5.unreadable-1").read_bytes() == b"damaged"


def test_a_changed_setting_starts_again_and_a_stop_keeps_what_is_finished(done, tmp_path):
    shutil.copytree(done[2], tmp_path / "out")
    monitor = lris.Monitor()

    def stop(outcomes, place):
        if any(one.status == "complete" for one in outcomes):
            monitor.stop()

    setup = lris.load_setup(done[0], {"sampler.seed": 2})
    Batch(setup, done[1], tmp_path / "out", jobs=1, on_change=stop).run(monitor)
    table = rows(tmp_path / "out")
    assert [row["status"] for row in table] == ["complete"] + ["stopped"] * (COUNT - 1)
    assert table[0]["sigma"] != rows(done[2])[0]["sigma"]
    assert not list((tmp_path / "out" / "stacks").iterdir())


def test_bad_items_are_reported_and_names_neither_collide_nor_compute(done, tmp_path, capsys):
    images, out = frames(3), tmp_path / "a"
    for name, image in (("a/x", images[0]), ("b/x", images[1]), ("b/=zero", 0 * images[2])):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        np.save(tmp_path / name, image)
    (tmp_path / "b/broken.npy").write_text("no array")
    with h5py.File(out / "scan.h5", "w") as file:
        file["image"] = images[2, :10]
    given = (out / "x.npy", out / "scan.h5", tmp_path / "b", tmp_path / "absent.npy")
    assert command(done[0], *given, "-o", out, "-j", 1) == 1
    table = {row["name"]: row["status"] for row in rows(out)}
    good = dict.fromkeys(("a_x", "scan_h5", "b_x"), "complete")
    assert table == good | dict.fromkeys(("'=zero", "broken", "absent"), "failed")
    said = capsys.readouterr()
    assert "=zero failed. The data are all zero" in said.err and "Traceback" not in said.err
    assert "another size" in said.err and "3 failed" in said.out
    assert list(np.isnan(tifffile.imread(out / "stacks/mean.tif")).any(axis=(1, 2))).count(0) == 2
    before = stamps(out)
    assert command(done[0], tmp_path / "b/x.npy", "-o", out) == 0
    assert [row["name"] for row in rows(out)] == ["b_x"] and stamps(out) == before


def test_colour_images_and_decays(done, tmp_path):
    colour = np.moveaxis(frames(3), 0, -1).astype(np.float32)
    tifffile.imwrite(tmp_path / "rgb.tif", colour, photometric="rgb")
    (outcome,) = lris.run_batch(done[0], tmp_path / "rgb.tif", tmp_path / "colour")
    assert len(lris.load_project(outcome.project).runs) == 3
    assert float(rows(tmp_path / "colour")[0]["noise_sd_blue"]) == pytest.approx(0.02, rel=0.3)
    assert tifffile.imread(tmp_path / "colour/stacks/sd.tif").shape[-3:] == colour.shape
    noise = 0.003 * np.random.default_rng(0).standard_normal((2, 200))
    np.save(tmp_path / "plugs.npy", np.exp(-np.arange(1, 201) / [[10], [30]]) + noise)
    model = {"kind": "relaxation", "spacing": {"step": 1}, "grid": {"points": 20}}
    setup = {"data": {"index": "0, :"}, "model": model, "sampler": {"draws": 50, "burn_in": 20}}
    lris.run_batch(setup, tmp_path / "plugs.npy", tmp_path / "nmr", jobs=1)
    found = [float(row["log_mean"]) for row in rows(tmp_path / "nmr")]
    assert found == pytest.approx([10, 30], rel=0.15)
    assert os.listdir(tmp_path / "nmr/stacks") == ["stacks.h5"]  # noqa: PTH208


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["absent.npy"], "does not exist"),
        (["."], "holds no data file"),
        (["STACK", "--jobs", "0"], "number of jobs"),
        (["STACK", "--set", "model.psf_width=500"], "smaller width"),
        (["STACK", "--set", "data.mask=absent.npy"], "data.mask"),
        (["STACK", "-o", "STACK"], "needs a folder"),
    ],
)
def test_bad_input_gives_one_message_and_makes_nothing(
    done, tmp_path, monkeypatch, capsys, arguments, words
):
    monkeypatch.chdir(tmp_path)
    given = [done[1] if one == "STACK" else one for one in arguments]
    assert command("-o", "out", done[0], *given) == 2
    message = capsys.readouterr().err
    assert words in message and message.count("\n") == 1 and not list(tmp_path.iterdir())


def test_two_batches_do_not_share_a_folder(done, tmp_path):
    with Folder(tmp_path).claimed(), pytest.raises(lris.ProjectError, match="Another batch"):
        lris.run_batch(*done[:2], tmp_path)


@pytest.mark.skipif(sys.platform != "linux", reason="the peak is read from /proc")
def test_memory_is_flat_in_the_number_of_slices(tmp_path):
    """Runs that were held on to would add 2.5 MB each. The acceptance check takes 500 slices."""
    peaks = []
    for count in (4, 40):
        folder = tmp_path / str(count)
        files = write_stack(folder, frames(count, side=64), boundary="periodic", draws=50)
        peaks.append(scenes.peak_memory(*files, folder / "out"))
    assert (peaks[1] < 1.15 * peaks[0]).all()
