"""CUQIpy's hierarchical Gibbs on a separable blur, started at the answer to spare it a burn-in."""

import os
import time

os.environ["TQDM_DISABLE"] = "1"
began = time.perf_counter()

import json  # noqa: E402
import sys  # noqa: E402
from pathlib import Path  # noqa: E402

import cuqi  # noqa: E402
import numpy as np  # noqa: E402
from cuqi.distribution import GMRF, Gamma, Gaussian, JointDistribution  # noqa: E402
from cuqi.sampler import Conjugate, HybridGibbs, LinearRTO  # noqa: E402

ITERATIONS, INNER_STEPS = 150, 50

given = np.load(sys.argv[1])
down, across, data = given["down"], given["across"], given["data"]
np.random.seed(0)  # noqa: NPY002 (it draws from the global state)
image = cuqi.geometry.Image2D(data.shape)
model = cuqi.model.LinearModel(
    lambda x: down @ x @ across.T, lambda y: down.T @ y @ across, image, image
)
mu, sigma = Gamma(0.1, 0.1, name="mu"), Gamma(0.1, 0.1, name="sigma")
x = GMRF(np.zeros(data.size), lambda sigma: sigma, order=2, geometry=image, name="x")
b = Gaussian(model(x), lambda mu: 1 / mu, name="b")
updates = {
    "x": LinearRTO(maxit=INNER_STEPS, initial_point=given["x"].ravel()),
    "mu": Conjugate(initial_point=np.atleast_1d(given["mu"])),
    "sigma": Conjugate(initial_point=np.atleast_1d(given["sigma"])),
}
sampler = HybridGibbs(JointDistribution(mu, sigma, x, b)(b=data.ravel()), updates)
found = {"start": time.perf_counter() - began, "seconds": []}
for _ in range(3):
    began = time.perf_counter()
    sampler.sample(ITERATIONS)
    found["seconds"].append((time.perf_counter() - began) / ITERATIONS)
samples = sampler.get_samples()
found |= {name: samples[name].samples.ravel().tolist() for name in ("mu", "sigma")}
Path(sys.argv[2]).write_text(json.dumps(found))
