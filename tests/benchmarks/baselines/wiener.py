"""scikit-image's Gibbs sampler, with our prior as its regulariser. Burn-in is not charged."""

import json
import sys
import time
from pathlib import Path

import numpy as np
from skimage.restoration import unsupervised_wiener

BURN_IN, DRAWS = 300, 600

given = np.load(sys.argv[1])
image, psf = given["image"], given["psf"]
# A complex array is taken as a transfer function.
regulariser = given["gains"][:, : image.shape[1] // 2 + 1].astype(complex)
options = {"min_num_iter": BURN_IN + DRAWS, "max_num_iter": BURN_IN + DRAWS, "burnin": BURN_IN}
found = {"mu": [], "sigma": [], "seconds": []}
for seed in range(3):
    began = time.perf_counter()
    _, chains = unsupervised_wiener(image, psf, regulariser, options, clip=False, rng=seed)
    found["seconds"].append((time.perf_counter() - began) / (BURN_IN + DRAWS))
    found["mu"].append(chains["noise"][-DRAWS:])
    found["sigma"].append(chains["prior"][-DRAWS:])
Path(sys.argv[2]).write_text(json.dumps(found))
