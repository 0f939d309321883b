"""Render the report's figures: as files, and as small images to embed in the page."""

import base64
import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from sppsim.report.canvas import STYLE, plain
from sppsim.report.figures import Picture
from sppsim.report.sheet import NARROW_IN, WIDE_IN, Sheet

DPI = 220  # about two pixels to each of the page's
_VECTOR_DPI = 300  # for the clouds of points, which stay pixels in PDF and SVG
_NO_DATE = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}  # the same results give the same files


@dataclass(frozen=True)
class Embedded:
    address: str
    width: int
    height: int


@dataclass(frozen=True)
class Rendered:
    wide: Embedded
    narrow: Embedded  # for phones
    files: dict[str, bytes]  # by format


def render(picture: Picture, formats: Sequence[str]) -> Rendered:
    with report_style():
        figure = Sheet(picture.panels, picture.share, plain(picture.about, 44))
        figure.set_dpi(DPI)
        narrow = _pixels(figure, NARROW_IN, *picture.narrow)
        wide = _pixels(figure, WIDE_IN, *picture.wide)
        files = {"png": _png(wide)}
        for suffix in sorted(set(formats) - {"png"}):
            stream = io.BytesIO()
            figure.savefig(stream, format=suffix, dpi=_VECTOR_DPI, metadata=_NO_DATE[suffix])
            files[suffix] = stream.getvalue()
    return Rendered(_embed(wide), _embed(narrow), files)


@contextmanager
def report_style() -> Iterator[None]:
    """The report looks the same whatever the user's matplotlibrc says."""
    defaults = {name: value for name, value in matplotlib.rcParamsDefault.items() if name != "backend"}
    with matplotlib.rc_context(defaults | STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script that the font lacks
        yield


def _pixels(figure: Sheet, width_in: float, columns: int, panel_height_in: float) -> Image.Image:
    figure.arrange(columns, width_in, panel_height_in)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return Image.frombuffer("RGBA", canvas.get_width_height(), canvas.buffer_rgba()).convert("RGB")


def _png(image: Image.Image) -> bytes:
    stream = io.BytesIO()
    image.save(stream, "png", compress_level=2, dpi=(DPI, DPI))
    return stream.getvalue()


def _embed(image: Image.Image) -> Embedded:
    stream = io.BytesIO()
    image.save(stream, "webp", quality=82, method=1)
    return Embedded(f"data:image/webp;base64,{base64.b64encode(stream.getvalue()).decode()}", *image.size)
