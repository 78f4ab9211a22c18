"""The iterative route against exact posteriors, and on a photograph with unknown edges.

python -m tests.acceptance.iterative [textbook] [deblur] [motion] [--picture FILE.png]
"""

import argparse
import sys
import time

import numpy as np
from matplotlib import cbook, image
from scipy.signal import fftconvolve

from lris_engine.runner import execute
from lris_engine.setup import Setup, load_setup
from tests.conftest import SHARED
from tests.exact import compare, misses, reference

SIDE, LENGTH, ANGLE, NOISE = 256, 25, 30, 0.01
LEAST_GAIN_DB = 5.0
# Ringing shows as an error that is larger beside the edges than within.
RIM, MOST_RIM_EXCESS = 16, 1.5


def motion_photograph():
    """A crop from the blur of a larger photograph, matplotlib's portrait of Grace Hopper."""
    with cbook.get_sample_data("grace_hopper.jpg") as file:
        scene = image.imread(file).mean(axis=-1) / 255
    along, psf = np.linspace(-(LENGTH // 2), LENGTH // 2, 40 * LENGTH), np.zeros((LENGTH, LENGTH))
    steps = np.outer([-np.sin(np.radians(ANGLE)), np.cos(np.radians(ANGLE))], along)
    np.add.at(psf, tuple(np.rint(steps).astype(int) + LENGTH // 2), 1 / len(along))
    crop = np.s_[110 : 110 + SIDE, 130 : 130 + SIDE]
    blurred = fftconvolve(scene, psf, mode="same")[crop]
    noise = NOISE * blurred.max() * np.random.default_rng(0).standard_normal(blurred.shape)
    data = {"values": blurred + noise, "truth": scene[crop]}
    return Setup.from_dict({"data": data, "model": {"kind": "blur", "psf": psf}})


def timed(name, setup):
    began = time.process_time()
    run = execute(setup)
    sigma = run.assessment.estimates["sigma"]
    print(f"{name}: {run.plan.route}, {run.assessment.verdict}, {sigma.ess:.0f} effective σ")
    print(f"  {time.process_time() - began:.1f} s of processor time", *run.assessment.warnings)
    return run


def matches(name, exact, overrides):
    settings = {"sampler.route": "iterative", "sampler.draws": 300, **overrides}
    run = timed(name, load_setup(SHARED / "setups" / f"{name}.toml").with_values(settings))
    print(" ", {key: round(float(value), 3) for key, value in compare(run, exact).items()})
    return not misses(run, exact)


def sharpens(picture):
    setup = motion_photograph()
    run, data, truth = timed("motion", setup), setup.data.array, setup.data.truth.array
    errors = (run.images.mean - truth) ** 2
    gain = 10 * np.log10(np.mean((data - truth) ** 2) / errors.mean())
    rim = np.ones(errors.shape, bool)
    rim[RIM:-RIM, RIM:-RIM] = False
    excess = np.sqrt(errors[rim].mean() / errors[~rim].mean())
    covered = np.mean(errors < (1.96 * run.images.sd) ** 2)
    print(f"  {gain:.2f} dB better; rim error {excess:.2f} of the inside's; {covered:.1%} covered")
    if picture:
        image.imsave(picture, np.hstack([truth, data, run.images.mean]), 0, 1, "gray")
    return (
        gain >= LEAST_GAIN_DB and excess <= MOST_RIM_EXCESS and run.assessment.verdict == "trusted"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checks", nargs="*")
    parser.add_argument("--picture")
    options = parser.parse_args()
    checks = {
        "textbook": lambda: matches("textbook_blur", reference(SHARED, "textbook_blur"), {}),
        "deblur": lambda: matches(
            "deblur", reference(SHARED, "deblur_gamma"), {"sampler.burn_in": 40}
        ),
        "motion": lambda: sharpens(options.picture),
    }
    missed = [name for name in options.checks or checks if not checks[name]()]
    sys.exit(f"Missed: {', '.join(missed)}" if missed else 0)


if __name__ == "__main__":
    main()
