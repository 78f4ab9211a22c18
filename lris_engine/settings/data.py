"""The `[data]` section."""

from typing import Literal

from pydantic import PositiveFloat, field_validator

from lris_engine.settings.section import setting
from lris_engine.settings.source import Source


class DataSettings(Source):
    title = "Data"

    scale: float = setting(
        1.0,
        "Scale",
        "A factor for the data, such as a calibration. A given noise level and truth take it too.",
        advanced=True,
    )
    unit: str | None = setting(
        None, "Unit", "The data's unit, for labels.", advanced=True, blank="from the file"
    )
    pixel_size: float | None = setting(
        None,
        "Pixel size",
        "The distance between neighbouring data, for axes and exports.",
        gt=0,
        advanced=True,
        blank="from the file",
    )
    pixel_unit: str | None = setting(
        None, "Length unit", "The unit of every length.", advanced=True, blank="from the file"
    )
    channel: Literal["each", "red", "green", "blue", "grey"] = setting(
        "each",
        "Colour channel",
        "For a colour image: one run for each channel, one channel alone, or their mean.",
        advanced=True,
    )
    imaginary: int | str | Source | None = setting(
        None,
        "Imaginary part",
        "The column, or the array, with a decay's imaginary part. The phase is found for you.",
        advanced=True,
        blank="none",
    )
    flat: Source | None = setting(
        None, "Flat field", "CT frames taken with no sample.", advanced=True, blank="none"
    )
    dark: Source | None = setting(
        None, "Dark field", "CT frames taken with no beam.", advanced=True, blank="none"
    )
    mask: Source | None = setting(
        None,
        "Mask",
        "An array of the data's shape that is non-zero where the data are to be ignored.",
        advanced=True,
        blank="none",
    )
    saturation: float | None = setting(
        None,
        "Saturation level",
        "Data at or above this value are ignored.",
        unit="file's unit",
        advanced=True,
        blank="none",
    )
    noise_sd: PositiveFloat | Source | None = setting(
        None,
        "Known noise level",
        "The noise's standard deviation: one number, or an array with one for each datum.",
        unit="file's unit",
        advanced=True,
        blank="inferred",
    )
    noise_relative: bool = setting(
        False,
        "Noise levels are relative",
        "Use the noise levels as weights only, and infer their common factor.",
        advanced=True,
    )
    standardize: bool = setting(
        False,
        "Standardise",
        "Apply the Gamma prior to data divided by their standard deviation. Units are kept.",
        advanced=True,
    )
    truth: Source | None = setting(
        None,
        "True image",
        "For simulations: gives the relative error.",
        advanced=True,
        blank="none",
    )

    @field_validator("scale")
    @classmethod
    def _not_zero(cls, scale: float) -> float:
        if scale == 0:
            raise ValueError("cannot be zero: nothing would be left of the data.")
        return scale
