import os
import resource
import subprocess
import sys

import pytest

import lris_engine as lris
from tests.engine.project.builders import contents
from tests.engine.workflow.problems import small_setup

# VmHWM, unlike ru_maxrss, does not start from the size of the parent process.
MEASURED = """
import sys
from lris_engine.cli import main
status = main(sys.argv[1:])
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
sys.exit(status)
"""

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces ulimit -v")


def capped_run(folder, size, values):
    lris.save_project(lris.Project(small_setup(size, values)), folder / "setup.h5")
    return subprocess.run(
        [sys.executable, "-c", MEASURED, "run", folder / "setup.h5", "-o", folder / "out.h5", "-q"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2 * 2**30, 2 * 2**30)),
        # Whether a checkpoint falls due within the run would depend on the machine's load.
        env=os.environ | {"LRIS_CHECKPOINT_SECONDS": "inf"},
        capture_output=True,
        text=True,
        timeout=600,
    )


@pytest.mark.parametrize("values", [{"sampler.kind": "gibbs"}, {"rank.k": 100_000}])
def test_what_cannot_fit_in_2_gb_is_refused_before_it_is_tried(tmp_path, values):
    done = capped_run(tmp_path, 512, values)
    assert done.returncode == 2 and "of memory" in done.stderr and done.stderr.count("\n") == 1
    assert int(done.stdout) < 400_000
    assert list(contents(tmp_path)) == ["setup.h5"]


def test_ten_times_the_draws_takes_little_more_memory(tmp_path):
    peaks = []
    for draws in (2000, 20_000):
        (tmp_path / "out.h5").unlink(missing_ok=True)
        done = capped_run(tmp_path, 64, {"sampler.draws": draws})
        assert done.returncode == 0, done.stderr
        peaks.append(int(done.stdout))
    assert peaks[1] < 1.3 * peaks[0]
