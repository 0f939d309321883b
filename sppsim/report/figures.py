"""The report's figures: which plots each holds, its caption, and its layout at page and at column width."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import ClassVar

from sppsim.report import campaign_plots, canvas, geography, position_plots, ranking_plots, tec_plots
from sppsim.report.canvas import Panel
from sppsim.report.cases import Case
from sppsim.report.comparisons import compare
from sppsim.report.errors import tracks
from sppsim.report.slant import slant_errors
from sppsim.report.tables import describe_places
from sppsim.scoring.ranking import StationDay

_SIZES = ("3d", "horizontal", "vertical")
_MOST_PANELS = 16
_STATIONS_PER_PANEL = 50
_MOST_STATIONS_IN_HEAT_MAP = 600


@dataclass(frozen=True)
class Picture:
    kind: ClassVar[str] = "picture"
    name: str  # of its file; built from the program's own words, never from a user's
    title: str
    caption: str
    panels: Sequence[Panel]
    wide: tuple[int, float]  # columns, and a panel's height in inches
    narrow: tuple[int, float]
    share: str = ""
    about: str = ""  # printed in a corner, so that the file says what it shows

    def draw(self, narrow: bool) -> canvas.Sheet:
        columns, height_in = self.narrow if narrow else self.wide
        width_in = canvas.NARROW_IN if narrow else canvas.WIDE_IN
        return canvas.sheet(
            self.panels, columns, width_in, height_in, self.share, canvas.plain(self.about, 44)
        )


def ranking_pictures(case: Case) -> list[Picture]:
    rows = len(case.ranking.standings)
    if case.tec:
        panels: list[Panel] = [partial(tec_plots.plot_tec_ranking, case)]
        caption = "The RMS of model minus reference along each ray. Shorter is better."
    else:
        panels = [partial(ranking_plots.plot_ranking, case, component=size) for size in _SIZES]
        caption = "Root-mean-square position error. Shorter is better. Hatched rows are not ranked."
    layout = (3, 0.7 + 0.23 * rows), (1, 0.45 + 0.2 * rows)
    pictures = [Picture("ranking", "Ranking", caption, panels, *layout, "xy", _about(case))]
    comparison = compare(case)
    if comparison.resampled:
        caption = (
            "A line is the 95 % interval of the difference; one that reaches zero is a tie. The intervals come "
            f"from resampling {comparison.resampled}, allow for the number of pairs ({len(comparison.pairs)}), "
            f"and hold for {comparison.holds_for}."
        )
        shape = (1, 0.75 + 0.22 * len(comparison.against_best))
        panels = [partial(ranking_plots.plot_differences, case)]
        pictures.append(
            Picture("differences", "More than chance?", caption, panels, shape, shape, "", _about(case))
        )
    return pictures


def time_pictures(case: Case, key: StationDay) -> list[Picture]:
    found, day = tracks(case, key), _day(key)
    if not found:
        return []
    panels: list[Panel] = [
        partial(position_plots.plot_errors, case, component=c, **day) for c in ("east", "north", "up")
    ]
    caption = "Dots are single epochs, and lines are short means."
    if slant_errors(case, key):
        panels.append(partial(tec_plots.plot_tec, case, **day))
        caption += " Below is the vertical TEC near the station, as each model has it."
    many = len(found) > position_plots.MOST_LINES
    caption += " Only the leading rows are drawn; the next figure has all." * many
    title, about = f"Errors through the day at {_place(case, key)}", _about(case, key)
    pictures = [Picture("errors", title, caption, panels, (1, 1.3), (1, 1.2), "x", about)]
    if many:
        shape = (1, 0.7 + 0.19 * len(found))
        panels = [partial(position_plots.plot_error_strips, case, **day)]
        caption = "Each row's 3D error. Darker is worse."
        pictures.append(
            Picture("strips", "All models through the day", caption, panels, shape, shape, "", about)
        )
    return pictures


def spread_pictures(case: Case, key: StationDay) -> list[Picture]:
    models = list(tracks(case, key))[:_MOST_PANELS]
    if not models:
        return []
    panels: list[Panel] = [partial(position_plots.plot_scatter, case, model=m, **_day(key)) for m in models]
    caption = "The true position is at the centre. The circle holds 95 % of the epochs, and the white dot is their mean."
    title = f"Horizontal scatter at {_place(case, key)}"
    pictures = [
        Picture("scatter", title, caption, panels, *_squares(len(models), 0.25), "xy", _about(case, key))
    ]
    panels = [partial(position_plots.plot_cdf, case, component=size) for size in _SIZES]
    caption = "The share of epochs whose error is below a size. A curve further left is better."
    pictures.append(
        Picture("cdf", "Distribution of errors", caption, panels, (3, 2.3), (1, 1.7), "y", _about(case))
    )
    return pictures


def convergence_pictures(case: Case) -> list[Picture]:
    if not case.recursive:
        return []
    if case.rows("restarts"):
        caption = "The median error over the filter's restarts; shading, with few models, reaches the 90th percentile."
    else:
        caption = "The error after the filter's start. One start is an anecdote: --restart MIN gives many."
    panels = [partial(position_plots.plot_convergence, case)]
    return [Picture("convergence", "Convergence", caption, panels, (1, 2.7), (1, 2.3), "", _about(case))]


def cause_pictures(case: Case) -> list[Picture]:
    pictures = []
    if rows := sum(math.isfinite(s.iono_rmse_3d_m) for s in case.ranking.standings):
        caption = (
            "The solid bar is the error that a model's slant errors cause through this geometry; the pale one is "
            "the whole error. The rest is orbits, clocks, troposphere, multipath and noise. Parts add as squares."
        )
        shape, panels = (1, 0.75 + 0.25 * rows), [partial(ranking_plots.plot_ionosphere_share, case)]
        pictures.append(
            Picture(
                "share",
                "The ionosphere's share of the error",
                caption,
                panels,
                shape,
                shape,
                "",
                _about(case),
            )
        )
    if case.mode == "spp" and case.rows("budget"):
        caption = "The position error that each simulated source would cause on its own."
        shape, panels = (1, 1.2 + 0.3 * min(len(case.models), 10)), [partial(ranking_plots.plot_budget, case)]
        pictures.append(Picture("budget", "Error budget", caption, panels, shape, shape, "", _about(case)))
    return pictures


def ray_pictures(case: Case, key: StationDay) -> list[Picture]:
    slant, day, about = slant_errors(case, key), _day(key), ", ".join(key)
    if slant is None:
        return []
    pictures = []
    panels: list[Panel]
    if case.tec:
        panels, caption = (
            [partial(tec_plots.plot_tec, case, **day)],
            "The mean over the rays, weighted towards the zenith.",
        )
        pictures.append(
            Picture(
                "curve",
                f"Vertical TEC at {_place(case, key)}",
                caption,
                panels,
                (1, 2.3),
                (1, 2.0),
                "",
                about,
            )
        )
    if models := tec_plots.ray_models(case, key)[:_MOST_PANELS]:
        panels = [partial(tec_plots.plot_sky, case, model=model, **day) for model in models]
        caption = (
            "What each model leaves, by direction: red where it removes too little, blue where too much."
        )
        if not slant.reference:
            caption += (
                " With no measured TEC this is the code residual, which also holds orbit error and noise."
            )
        title = f"The sky over {_place(case, key)}"
        pictures.append(Picture("sky", title, caption, panels, *_squares(len(models), 0.3), "", about))
    if models := tec_plots.mapped_models(case, key)[:_MOST_PANELS]:
        panels = [partial(tec_plots.plot_tec_map, case, model=model, **day) for model in models]
        if not case.series("maps", key):
            caption = "The day's pierce points, coloured by each model's vertical TEC."
        else:
            caption = "Each model's vertical TEC, with the pierce points of the three hours around that time."
            caption += (
                f" They are coloured by {'true' if slant.reference == 'truth' else slant.reference} TEC."
                * bool(slant.reference)
            )
        shape = geography.height_over_width(tec_plots.tec_map_box(case, key))
        columns = 2 if len(models) in (1, 2, 4) else 3 if len(models) <= 9 else 4
        narrow = 1 if len(models) <= 2 else 2
        layout = [
            (n, (width / n - 0.5 / n) * shape + 0.35)
            for n, width in ((columns, canvas.WIDE_IN), (narrow, canvas.NARROW_IN))
        ]
        title = f"TEC maps around {_place(case, key)}"
        pictures.append(Picture("maps", title, caption, panels, layout[0], layout[1], "xy", about))
    return pictures


def tec_split_pictures(case: Case) -> list[Picture]:
    if not case.rows("tec-splits"):
        return []
    panels = [partial(tec_plots.plot_tec_split, case, by=by) for by in ("elevation_deg", "local_time_h")]
    caption = "Each model's slant error, pooled over the ranked station-days."
    return [
        Picture("splits", "Where and when models err", caption, panels, (2, 2.3), (1, 1.9), "", _about(case))
    ]


def campaign_pictures(case: Case, indices: Path | None) -> list[Picture]:
    pictures, about = [], _about(case)
    stations = campaign_plots.stations_southward(case)
    panels: list[Panel]
    if len(stations) > 1 and case.places:
        shape = geography.height_over_width(campaign_plots.station_box(case))
        panels, caption = (
            [partial(campaign_plots.plot_stations, case)],
            "A lowest RMSE may be a narrow one: the next figure has the numbers.",
        )
        pictures.append(
            Picture(
                "stations",
                "Stations",
                caption,
                panels,
                (1, 6.7 * shape + 0.5),
                (1, 3.0 * shape + 0.5),
                "",
                about,
            )
        )
    if len(stations) > 1:
        step = math.ceil(len(stations) / _MOST_STATIONS_IN_HEAT_MAP)
        caption = "From north to south. Darker is worse, and a cross marks a row that did not run."
        caption += f" One station in {step} is shown." * (step > 1)
        stations = stations[::step]
        count = math.ceil(len(stations) / _STATIONS_PER_PANEL)
        rows = math.ceil(len(stations) / count)
        parts = [stations[n : n + rows] for n in range(0, len(stations), rows)]
        panels = [partial(campaign_plots.plot_heat_map, case, stations=part) for part in parts]
        height_in = 0.7 + rows * (0.22 if rows < 15 else 0.14)
        pictures.append(
            Picture(
                "heat-map",
                "Error by station and model",
                caption,
                panels,
                (2, height_in),
                (1, height_in),
                "",
                about,
            )
        )
    if set(case.ranked) - {campaign_plots.BASELINE}:
        panels = [partial(campaign_plots.plot_gain_by_latitude, case)] * (len(case.places) > 1)
        panels += [partial(campaign_plots.plot_gain_by_local_time, case)] * bool(case.places)
        caption = "The share of the uncorrected error that a model removes; below zero it does harm."
        if campaign_plots.BASELINE not in case.ranked:
            caption = "Errors are drawn in place of gains, because the model none is not ranked."
        if panels:
            more = " Pale marks are stations, and lines join the medians of 15° bands." * (len(panels) > 1)
            pictures.append(
                Picture(
                    "gain",
                    "Where and when a correction pays",
                    caption + more,
                    panels,
                    (2, 2.5),
                    (1, 2.0),
                    "",
                    about,
                )
            )
        if indices:
            panels = [partial(campaign_plots.plot_gain_by_activity, case, indices=indices)]
            caption += f" Days are told apart by {indices.name}."
            pictures.append(
                Picture(
                    "activity", "Quiet and disturbed days", caption, panels, (1, 2.4), (1, 2.3), "", about
                )
            )
    return pictures


def sweep_picture(case: Case) -> Picture:
    shape = (1, 0.9 + 0.22 * len(case.view.variants_of(case)))
    caption = "Each variant is ranked on its own; none is pooled with another."
    panels = [partial(ranking_plots.plot_sweep, case)]
    return Picture("variants", f"Variants, {case.mode}", caption, panels, shape, shape)


def _squares(count: int, margin_in: float) -> tuple[tuple[int, float], tuple[int, float]]:
    columns = max(count, 3) if count <= 5 else 3 if count in (6, 9) else 4
    return (columns, 6.7 / columns + margin_in), (2, 1.5 + margin_in)


def _day(key: StationDay) -> dict[str, str]:
    return {"station": key[0], "date": key[1]}


def _place(case: Case, key: StationDay) -> str:
    several_days = len({date for _, date in case.ranking.station_days}) > 1
    return f"{key[0]} on {key[1]}" if several_days else key[0]


def _about(case: Case, key: StationDay | None = None) -> str:
    return ", ".join(
        filter(None, [describe_places([key] if key else case.sample), case.mode, case.ranking.variant])
    )
