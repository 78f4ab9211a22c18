"""DICOM images, frame by frame, in the unit that the file's slope and intercept give."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pydicom
from pydicom.encaps import get_frame
from pydicom.pixels import apply_color_lut, pixel_array

from lris_engine.errors import InputError
from lris_engine.readers.slicing import Index, gather
from lris_engine.readers.stored import Entry, Stored, require_room, sliced, square_pixel

_CODECS = {
    **dict.fromkeys(pydicom.uid.JPEGTransferSyntaxes, "jpeg_decode"),
    **dict.fromkeys(pydicom.uid.JPEGLSTransferSyntaxes, "jpegls_decode"),
}


@contextmanager
def contents(path: Path) -> Iterator[list[Stored]]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="pydicom")
        header = pydicom.dcmread(path, stop_before_pixels=True, force=True)
        if "Rows" not in header:
            raise InputError("this DICOM file holds no image. Choose one of the image files.")
        yield [image(path, header)]


def _attribute(header: Any, name: str, group: str, frame: int = 0) -> Any:
    """Enhanced DICOM keeps in functional groups what the classic form keeps at the top."""
    for sequence, at in (("PerFrame", frame), ("Shared", 0)):
        groups = header.get(f"{sequence}FunctionalGroupsSequence")
        if groups and groups[at].get(group):
            return groups[at].get(group)[0].get(name)
    return header.get(name)


def _rescaling(header: Any, frame: int) -> tuple[float, float]:
    slope, intercept = (
        _attribute(header, name, "PixelValueTransformationSequence", frame)
        for name in ("RescaleSlope", "RescaleIntercept")
    )
    return float(slope or 1), float(intercept or 0)


def image(path: Path, header: Any) -> Stored:
    frames = int(header.get("NumberOfFrames") or 1)
    has_palette = header.get("PhotometricInterpretation") == "PALETTE COLOR"
    colour = has_palette or header.get("SamplesPerPixel") == 3
    plane = (int(header.Rows), int(header.Columns)) + ((3,) if colour else ())
    stack = (frames,) if frames > 1 else ()
    varying = frames if "PerFrameFunctionalGroupsSequence" in header else 1
    is_rescaled = any(_rescaling(header, frame) != (1, 0) for frame in range(varying))

    def read_frame(at: tuple[int, ...], rest: Index) -> Any:
        require_room(plane, float)
        pixels = _decode(path, header, sum(at))
        if has_palette:
            pixels = apply_color_lut(pixels, header)[..., :3]
        elif is_rescaled:
            slope, intercept = _rescaling(header, sum(at))
            pixels = pixels.astype(float) * slope + intercept
        return pixels[rest]

    spacing = _attribute(header, "PixelSpacing", "PixelMeasuresSequence")
    down, across = spacing or header.get("ImagerPixelSpacing") or (None, None)
    integers = (
        f"{'' if header.get('PixelRepresentation') else 'u'}int{max(8, header.BitsAllocated)}"
    )
    entry = Entry(
        None,
        stack + plane,
        dtype="float64" if is_rescaled else integers,
        unit="HU" if is_rescaled and header.get("Modality") == "CT" else "",
        colour=colour,
        **square_pixel(across, down, "mm"),
    )
    return sliced(entry, lambda index: gather(index, len(stack), read_frame))


def _decode(path: Path, header: Any, frame: int) -> Any:
    syntax = header.file_meta.get("TransferSyntaxUID")
    if syntax is None or syntax.is_deflated:
        # Neither can be read in place.
        dataset = pydicom.dcmread(path, force=True)
        dataset.file_meta.TransferSyntaxUID = syntax or pydicom.uid.ImplicitVRLittleEndian
        return pixel_array(dataset, index=frame)
    try:
        return pixel_array(path, index=frame)
    except (RuntimeError, NotImplementedError):
        if header.get("SamplesPerPixel") == 1 and syntax in _CODECS:
            return _decode_grey(pydicom.dcmread(path), frame, _CODECS[syntax])
        raise InputError(
            f"its pixels ({syntax.name}) cannot be decoded. Export the image uncompressed."
        ) from None


def _decode_grey(dataset: Any, frame: int, codec: str) -> Any:
    """For the lossless JPEGs that scanners favour, which pydicom cannot decode by itself."""
    import imagecodecs

    frames = int(dataset.get("NumberOfFrames") or 1)
    encoded = get_frame(dataset.PixelData, frame, number_of_frames=frames)
    pixels = getattr(imagecodecs, codec)(encoded).reshape(dataset.Rows, dataset.Columns)
    if not dataset.PixelRepresentation:
        return pixels
    # JPEG knows no sign: it is in the highest of the bits that are stored.
    spare = 8 * pixels.itemsize - dataset.BitsStored
    return (pixels << spare).view(f"i{pixels.itemsize}") >> spare
