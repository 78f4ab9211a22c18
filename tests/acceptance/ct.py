"""Real CT scans from file to verdict, and the warnings that a wrong model earns.

python -m tests.acceptance.ct [CHECK]...
"""

import sys
import time

import numpy as np
import scipy.io
from scipy import ndimage

from lris_engine.examples import example
from lris_engine.runner import execute
from lris_engine.setup import load_setup
from lris_engine.spectrum import SpectrumCache
from tests.conftest import SHARED

ACRYLIC_PER_MM = 0.0328


def shared_setup(name, **model):
    overrides = {f"model.{key}": value for key, value in model.items()}
    return load_setup(SHARED / f"setups/{name}.toml", overrides).loaded()


def run(label, setup, cache=None):
    start = time.process_time()
    result = execute(setup, cache=cache)
    seconds = time.process_time() - start
    print(f"{label}: {result.verdict}, {result.plan.route}, {seconds:.0f} s of CPU")
    for warning in result.assessment.warnings:
        print(f"    {warning}")
    return result


def only_wrong_says(words, right, wrong):
    said = [words in " ".join(result.assessment.warnings) for result in (right, wrong)]
    return f'only the wrong setting is told "{words}"', said == [False, True]


def like_the_reference(result, least_correlation):
    file = SHARED / "data/htc2022/htc2022_ta_full_recon_fbp.mat"
    reference = scipy.io.loadmat(file)["reconFullFbp"].reshape(128, 4, 128, 4).mean(axis=(1, 3))
    inside = ndimage.binary_erosion(reference > np.percentile(reference, 90) / 2, iterations=2)
    correlation = np.corrcoef(result.images.mean.ravel(), reference.ravel())[0, 1]
    acrylic = result.images.mean[inside].mean()
    yield f"correlation {correlation:.4f} ≥ {least_correlation}", correlation >= least_correlation
    yield f"acrylic {acrylic:.5f} per mm", abs(acrylic / ACRYLIC_PER_MM - 1) <= 0.05
    yield "trusted", result.verdict == "trusted"


def sparse_views():
    right = run("htc", shared_setup("htc"))
    yield from like_the_reference(right, 0.97)
    wrong = run("htc, axis ten columns off", shared_setup("htc", centre=289.5))
    yield only_wrong_says("does not fit", right, wrong)
    yield only_wrong_says("put the rotation axis", right, wrong)


def dense_views():
    yield from like_the_reference(
        run("htc, one view in 4", shared_setup("htc", angle_step=4)), 0.985
    )


def tooth():
    result = run("tooth", shared_setup("tooth"))
    centre = result.scene.resolved["model.centre"]
    yield f"axis at column {centre}", abs(centre - 296) <= 1
    yield "trusted", result.verdict == "trusted"


def wide_psf():
    for name in ("saturn", "deblur"):
        setup = shared_setup(name) if name == "saturn" else example(name)
        psf = setup.model.psf.array.astype(float)
        wide = ndimage.zoom(psf, 2 - 1 / len(psf), order=1)
        right = run(name, setup)
        wrong = run(
            f"{name}, PSF twice too wide",
            setup.with_values({"model.psf": wide * psf.sum() / wide.sum()}),
        )
        yield "trusted", right.verdict == "trusted"
        yield only_wrong_says("is not white", right, wrong)


def phantom():
    cache = SpectrumCache()
    for kind, papers in (("jeffreys", 0.3270), ("gamma", 0.4229)):
        result = run(
            f"phantom, {kind}", example("ct").with_values({"hyperprior.kind": kind}), cache
        )
        error = result.assessment.relative_error
        yield f"relative error {error:.4f}, and the paper's {papers}", abs(error - papers) <= 0.015


CHECKS = {check.__name__: check for check in (wide_psf, sparse_views, dense_views, tooth, phantom)}


def main(names):
    misses = 0
    for name in names or CHECKS:
        for text, holds in CHECKS[name]():
            print(f"  {'ok  ' if holds else 'MISS'} {text}", flush=True)
            misses += not holds
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
