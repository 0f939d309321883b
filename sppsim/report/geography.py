"""A plain latitude-longitude map with coastlines, anywhere on Earth."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import FuncFormatter, MaxNLocator

from sppsim.core.arrays import Floats
from sppsim.report.coastlines import coastlines

Box = tuple[float, float, float, float]  # west, east, south, north; east may pass 180°


def near(longitude_deg: Floats, centre_deg: float) -> Floats:
    """The same meridians, numbered within 180° of a centre."""
    return (longitude_deg - centre_deg + 180) % 360 - 180 + centre_deg


def box_around(latitude_deg: Floats, longitude_deg: Floats, margin_deg: float = 8.0) -> Box:
    """The smallest box that holds the points, across the date line if need be; else the world."""
    ordered = np.sort(near(longitude_deg, 0.0))
    gaps = np.diff(ordered, append=ordered[0] + 360)
    if gaps.max() < 150:
        return -180.0, 180.0, -90.0, 90.0
    west = ordered[(gaps.argmax() + 1) % len(ordered)]
    south, north = max(latitude_deg.min() - margin_deg, -90), min(latitude_deg.max() + margin_deg, 90)
    # Wide enough to fill a landscape figure.
    span_deg = 360 - gaps.max()
    width_deg = min(max(span_deg + 2 * margin_deg, 1.7 * (north - south) * _stretch(south, north)), 360)
    return west + (span_deg - width_deg) / 2, west + (span_deg + width_deg) / 2, south, north


def draw_map(ax: Axes, box: Box, colour: str = "#7a8594") -> None:
    west, east, south, north = box
    lines = [
        line + np.array([turn, 0])
        for line in coastlines()
        for (low, high) in [(line.min(axis=0), line.max(axis=0))]
        for turn in (-360, 0, 360)
        if high[0] + turn > west and low[0] + turn < east and high[1] > south and low[1] < north
    ]
    ax.add_collection(LineCollection(lines, colors=colour, linewidths=0.45, zorder=1.5), autolim=False)
    ax.set(xlim=(west, east), ylim=(south, north), aspect=_stretch(south, north))
    ax.spines[:].set_visible(True)
    for axis, letters in ((ax.xaxis, "WE"), (ax.yaxis, "SN")):
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 3, 6, 9, 10]))
        axis.set_major_formatter(FuncFormatter(lambda value, _, letters=letters: _degrees(value, letters)))


def height_over_width(box: Box) -> float:
    west, east, south, north = box
    return (north - south) * _stretch(south, north) / (east - west)


def _stretch(south_deg: float, north_deg: float) -> float:
    """Shapes are true at the middle latitude."""
    return float(1 / max(np.cos(np.radians((south_deg + north_deg) / 2)), 0.2))


def _degrees(value: float, letters: str) -> str:
    value = (value + 180) % 360 - 180
    return f"{abs(value):g}°{'' if abs(value) in (0, 180) else letters[int(value > 0)]}"
