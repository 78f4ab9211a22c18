"""Makes the format 1 fixture. Once that format is released, the file must stay as it is.

python -m tests.engine.project.make_version1
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import sparse

import lris_engine as lris
from tests.engine.workflow.problems import stopping_monitor

FIXTURE = Path(__file__).with_name("version1.h5")
MATRIX = sparse.diags_array([1.0, 2.0, 1.0], offsets=[-1, 0, 1], shape=(16, 16))
DATA = MATRIX @ np.sin(np.arange(16) / 3) + 0.05 * np.cos(np.arange(16.0) ** 2)


def main():
    sampler = {"chains": 2, "draws": 100, "burn_in": 50, "thin": 10}
    model = {"kind": "matrix", "matrix": MATRIX}
    setup = lris.Setup.from_dict({"data": DATA, "model": model, "sampler": sampler})
    finished = replace(lris.run(setup, name="Finished"), notes="σ is free")
    stopped = lris.run(setup, name="Stopped", monitor=stopping_monitor("burn-in"))
    FIXTURE.unlink(missing_ok=True)
    lris.save_project(lris.Project(setup, (finished, stopped), {"tab": "Results"}), FIXTURE)


if __name__ == "__main__":
    main()
