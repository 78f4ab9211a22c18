"""Kill `lris run` and `lris resume` at random moments, and compare with uninterrupted chains.

python -m tests.acceptance.kills [KILLS]
"""

import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from tests.engine.cli.killing import CASES, Trial


def main(kills=100):
    rng, total = np.random.default_rng(0), Counter()
    for number, name in enumerate(CASES, 1):
        with tempfile.TemporaryDirectory() as folder:
            trial, phases = Trial(name, Path(folder)), Counter()
            while total.total() + phases.total() < kills * number / len(CASES):
                phases.update(trial.attempt(rng, while_saving=rng.random() < 0.25))
        total += phases
        print(
            f"{name}: {dict(phases)}; ranks {trial.whole.rank_history[:, 1].tolist()}", flush=True
        )
    print(f"{total.total()} kills, {dict(total)}: every project opened, and every chain was equal")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
