"""A blurred signal or image: b = psf ∗ x + background + noise."""

from typing import Literal

import numpy as np

from lris_engine.errors import InputError
from lris_engine.models.base import Measurement, Model, ModelSettings, Picture, pixel_axes
from lris_engine.models.convolution import Convolution
from lris_engine.monitor import Monitor
from lris_engine.settings import Source, setting


class BlurSettings(ModelSettings):
    title = "Blur"

    kind: Literal["blur"] = setting("blur", "Model", "Convolution with a point spread function.")
    psf_formula: Literal["file", "gaussian", "disc", "motion"] = setting(
        "file", "PSF from", "Take the point spread function from a file, or from a formula."
    )
    psf: Source | None = setting(
        None,
        "PSF",
        "The image of a point. Its centre is at index size // 2.",
        when={"psf_formula": ("file",)},
        blank="none",
    )
    psf_width: float = setting(
        2.0,
        "PSF width",
        "The Gaussian's standard deviation, the disc's radius or the motion's length.",
        unit="pixels",
        gt=0,
        when={"psf_formula": ("gaussian", "disc", "motion")},
    )
    psf_angle: float = setting(
        0.0,
        "Motion angle",
        "Anticlockwise from horizontal.",
        unit="degrees",
        when={"psf_formula": ("motion",)},
    )
    boundary: Literal["auto", "periodic", "reflect", "zero", "unknown"] = setting(
        "auto", "Edges", "What the scene does beyond the frame. Automatic looks at the edges."
    )
    normalize: bool = setting(True, "Normalise PSF", "Scale the PSF to sum to 1.", advanced=True)

    def build(self, measured: Measurement, monitor: Monitor) -> Model:
        if self.psf is None:
            raise InputError("The blur needs a PSF. Give a file or a formula.", "model.psf")
        data = measured.values
        psf = np.squeeze(self.psf.array).astype(float)
        boundary = "periodic" if self.boundary == "auto" else self.boundary
        operator = Convolution(psf / psf.sum() if self.normalize else psf, data.shape, boundary)
        axes = pixel_axes(data.shape, measured.pixel_size, measured.pixel_unit)
        return Model(
            operator=operator,
            data=Picture("Data", data, axes, measured.unit),
            shape=operator.shape,
            axes=axes,
            unit=measured.unit,
            noise_sd=measured.noise_sd,
            window=operator.window if boundary == "unknown" else None,
            prior_boundary="periodic" if boundary in ("periodic", "unknown") else "reflect",
            resolved={"model.boundary": boundary},
            previews=lambda: [Picture("PSF", operator.psf, pixel_axes(psf.shape))],
        )
