"""Batches at full size: the memory of 500 slices, a kill half-way, and a real scan.

python -m tests.acceptance.batch [memory] [kill] [tooth]
"""

import sys
import tempfile
from pathlib import Path

import lris_engine as lris
from tests.conftest import SHARED
from tests.engine.batch import scenes


def memory(folder):
    """The large stack takes 66 MB, its mean and sd 131 MB, and its runs several gigabytes."""
    peaks = []
    for count in (50, 500):
        data, place = scenes.frames(count, side=128), folder / str(count)
        files = scenes.write_stack(place, data, boundary="periodic", draws=10)
        peaks.append(scenes.peak_memory(*files, place / "out"))
        print(f"{count} slices: the batch and its worker peak at {peaks[-1] // 10**6} MB")
    print(f"ratios: {(peaks[1] / peaks[0]).round(3)}")
    return (peaks[1] <= 1.3 * peaks[0]).all()


def kill(folder):
    files = scenes.write_stack(folder, scenes.frames(60))
    finished = scenes.kill_half_way(*files, folder / "killed", 60)
    outcomes = lris.run_batch(*files, folder / "killed", jobs=2)
    lris.run_batch(*files, folder / "whole", jobs=1)
    scenes.assert_same_results(folder / "killed", folder / "whole")
    print(f"killed after {len(finished)} of 60; {sum(one.reused for one in outcomes)} were reused")
    return finished.items() <= scenes.stamps(folder / "killed").items()


def tooth(folder):
    outcomes = lris.run_batch(SHARED / "setups/tooth.toml", SHARED / "data/tooth", folder)
    for one in outcomes:
        print(one, one.estimates.get("noise_sd"), f"{one.seconds} s")
    return [one.status for one in outcomes] == ["complete"] * 2


def main(names):
    checks, good = {one.__name__: one for one in (memory, kill, tooth)}, True
    for name in names or checks:
        with tempfile.TemporaryDirectory() as folder:
            good &= bool(checks[name](Path(folder)))
    return 0 if good else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
