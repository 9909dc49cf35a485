"""Opens pictures and PDF files, within limits that are checked before any decoding."""

import io
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from threading import Lock
from typing import BinaryIO

import numpy as np
import pypdfium2 as pdfium
from PIL import (
    BmpImagePlugin,
    ExifTags,
    Image,
    ImageOps,
    JpegImagePlugin,
    PngImagePlugin,
    TiffImagePlugin,
    WebPImagePlugin,
)

from eegbench.language.text import Text
from eegbench.readouts.pictures.tracing.model import Unreadable

MOST_PIXELS = 40_000_000  # of a page: A4 at 600 dpi, or A2 at 300
MOST_PAGES = 2000  # in one command
LARGEST_FILE = 4 * 2**30  # bytes
LEAST_SIDE = 32  # pixels
PDF_DPI = 300
POINTS_PER_INCH = 72

_OPENERS: dict[bytes, Callable[[BinaryIO], Image.Image]] = {  # by a pattern of the first bytes
    rb"\x89PNG\r\n": PngImagePlugin.PngImageFile,
    rb"\xff\xd8\xff": JpegImagePlugin.JpegImageFile,
    rb"II[*+]\0|MM\0[*+]": TiffImagePlugin.TiffImageFile,
    rb"BM.{13}\0\0\0": BmpImagePlugin.BmpImageFile,
    rb"RIFF.{4}WEBP": WebPImagePlugin.WebPImageFile,
}
_PHONES = re.compile(rb".{4}ftyp(he[iv]|mif1|msf1|avi[fs])", re.S)
_LENS = {ExifTags.Base.FocalLength, ExifTags.Base.FNumber, ExifTags.Base.ExposureTime}
SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".webp", ".pdf", ".heic", ".heif")
_PDFIUM, _QUIET = Lock(), Lock()  # neither that library nor `warnings` is safe in threads


@dataclass(frozen=True)
class Raster:
    image: Image.Image  # RGB
    dpi: tuple[float, float] | None  # as the file claims
    own_scale: bool = False  # a PDF states the size of its page
    by_camera: bool = False  # as its EXIF says


def is_picture(path: Path) -> bool:
    """By its first bytes, or by its name, so that a damaged one is refused as a picture."""
    known = _head(path).startswith(b"%PDF-") or _PHONES.match(_head(path)) or _opener(path)
    return path.suffix.lower() in SUFFIXES or bool(known)


def is_pdf(path: Path) -> bool:
    return b"%PDF-" in _head(path) and not _opener(path)


def page_pixels(path: Path) -> list[int]:
    """Of each page. Raises Unreadable for a file that is damaged or beyond a limit."""
    if not path.is_file():
        raise Unreadable(Text("there is no such file."))
    if path.stat().st_size > LARGEST_FILE:
        raise Unreadable(
            Text("it is larger than the limit of {limit} GB. Split it.", limit=LARGEST_FILE >> 30)
        )
    if is_pdf(path):
        with opened_pdf(path) as document:
            check_count(len(document))
            inches = (
                np.array([*map(document.get_page_size, range(len(document)))]) / POINTS_PER_INCH
            )
            for sides in inches:
                _check_size(*(round(side * PDF_DPI / 2) for side in sides))
            return [min(round(sides.prod() * PDF_DPI**2), MOST_PIXELS) for sides in inches]
    with _opened_image(path) as image:
        count = int(getattr(image, "n_frames", 1)) if image.format == "TIFF" else 1
        check_count(count)
        pixels = []
        for index in range(count):
            image.seek(index)
            _check_size(*image.size)
            pixels.append(image.width * image.height)
        return pixels


def check_count(pages: int) -> None:
    if not 0 < pages <= MOST_PAGES:
        raise Unreadable(
            Text(
                "there are {pages} pages, and the limit is {limit}.", pages=pages, limit=MOST_PAGES
            )
        )


def load_raster(path: Path, index: int, least_px: int | None = None) -> Raster:
    """With `least_px` it may come smaller, down to that width, and then has no scale."""
    if is_pdf(path):
        return _rendered(path, index, least_px)
    with _opened_image(path) as image:
        image.seek(index)
        _check_size(*image.size)
        dpi = tuple(float(each) for each in image.info.get("dpi", ()))
        tagged = (dpi[0], dpi[1]) if len(dpi) == 2 and min(dpi) > 1 else None
        with _QUIET, warnings.catch_warnings(action="ignore"):
            by_camera, turn = _by_camera(image), image.getexif().get(ExifTags.Base.Orientation)
        if tagged and turn in (5, 6, 7, 8):  # it is stored on its side
            tagged = tagged[::-1]
        if least_px:
            image.draft("RGB", (least_px * 9 // 10, least_px // 2))
        image.load()
        ImageOps.exif_transpose(image, in_place=True)
        return Raster(_as_rgb(image), tagged, by_camera=by_camera)


@contextmanager
def opened_pdf(path: Path) -> Iterator[pdfium.PdfDocument]:
    try:
        with _PDFIUM, closing(pdfium.PdfDocument(path)) as document:
            yield document
    except pdfium.PdfiumError as error:
        if any(word in str(error).lower() for word in ("password", "security")):
            raise Unreadable(
                Text("it is protected by a password. Save a copy without one.")
            ) from None
        raise Unreadable(Text("it is a damaged PDF. Scan or print it again.")) from None


def points_per_unit(document: pdfium.PdfDocument, index: int) -> float:
    """The page's UserUnit. pdfium neither applies nor tells it, but writes it plainly in a copy."""
    with closing(pdfium.PdfDocument.new()) as copy:
        copy.import_pages(document, [index])
        copy.save(written := io.BytesIO())
    found = re.search(rb"/UserUnit\s*(\d*\.?\d+)(\s+0\s+R)?", written.getvalue())
    if found and found[2]:
        found = re.search(rb"\s%b 0 obj\s*(\d*\.?\d+)" % found[1], written.getvalue())
    return (float(found[1]) if found else 0.0) or 1.0


def _opener(path: Path) -> Callable[[BinaryIO], Image.Image] | None:
    head = _head(path)
    return next((each for start, each in _OPENERS.items() if re.match(start, head, re.S)), None)


def _rendered(path: Path, index: int, least_px: int | None) -> Raster:
    with opened_pdf(path) as document, closing(document[index]) as page:
        unit = points_per_unit(document, index)
        width, height = (side * unit / POINTS_PER_INCH for side in page.get_size())
        dpi = min(PDF_DPI, (MOST_PIXELS / (width * height)) ** 0.5)
        dpi = min(dpi, 2 * least_px / width) if least_px else dpi
        image = page.render(scale=dpi * unit / POINTS_PER_INCH).to_pil().convert("RGB")
        return Raster(image, (image.width / width, image.height / height), own_scale=True)


@contextmanager
def _opened_image(path: Path) -> Iterator[Image.Image]:
    if _PHONES.match(_head(path)):
        raise Unreadable(
            Text(
                "it is a HEIC or AVIF picture, which is not read. Open it in a picture viewer and "
                "save it as JPEG. On an iPhone, choose Settings, Camera, Formats, Most Compatible."
            )
        )
    if (opener := _opener(path)) is None:
        raise Unreadable(Text("it is not a PNG, JPEG, TIFF, BMP, WebP or PDF picture."))
    try:
        with path.open("rb") as file:
            with _QUIET, warnings.catch_warnings(action="ignore"):
                image = opener(file)
                pixels = image.width * image.height
                if pixels > MOST_PIXELS and image.format == "JPEG" and _by_camera(image):
                    times = 2 if pixels <= 4 * MOST_PIXELS else 4  # a JPEG can be decoded smaller
                    image.draft("RGB", (image.width // times, image.height // times))
            yield image
    except (OSError, SyntaxError, ValueError, EOFError, TypeError, KeyError, IndexError):
        raise Unreadable(
            Text("the picture is damaged or cut short. Scan or copy it again.")
        ) from None


def _by_camera(image: Image.Image) -> bool:
    return bool(_LENS & {*image.getexif().get_ifd(ExifTags.IFD.Exif)})


def _as_rgb(image: Image.Image) -> Image.Image:
    if image.mode.startswith(("I", "F")):  # 16 bits of grey, which `convert` would clip
        levels = np.asarray(image, np.float32)
        image = Image.fromarray((levels * (255 / max(float(levels.max()), 1e-9))).astype(np.uint8))
    if image.has_transparency_data:
        paper, layer = Image.new("RGB", image.size, "white"), image.convert("RGBA")
        paper.paste(layer, mask=layer)
        return paper
    return image if image.mode == "RGB" else image.convert("RGB")


def _check_size(width: int, height: int) -> None:
    if width * height > MOST_PIXELS:
        raise Unreadable(
            Text(
                "a page has {millions} million pixels, and the limit is {limit} million. Scan it "
                "at 300 dpi, or in parts.",
                millions=f"{-(-width * height // 10**5) / 10:g}",
                limit=MOST_PIXELS // 10**6,
            )
        )
    if min(width, height) < LEAST_SIDE:
        raise Unreadable(
            Text(
                "a page of {width} by {height} pixels is too small to hold a trace. Each side "
                "needs {least} pixels.",
                least=LEAST_SIDE,
                width=width,
                height=height,
            )
        )


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(1024)
    except OSError:
        return b""
