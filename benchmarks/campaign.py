"""Many station-days, and a 1 Hz day.

python -m benchmarks.campaign [network] [scaling] [rate] [year]
"""

import shlex
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import hatanaka
import numpy as np

import sppsim
from benchmarks import common
from benchmarks.common import DATA
from sppsim.core import geodesy
from sppsim.formats import identify
from sppsim.scoring.position import rms_length

ROWS = ("--models", "none,klobuchar,gim,iono-free", "--no-report")
IGS_STATION_DAYS = 500 * 365
SIMULATION = """
models = ["none", "klobuchar", "gim"]
[simulation]
days = {days}
groups = [{{count = 5, role = "scored"}}]
interval_s = {interval_s}
"""


def compared(what: str, first: common.Cost, second: common.Cost) -> None:
    print(f"{what}: {first.wall_s:.1f} and {second.wall_s:.1f} s, ratio {second.wall_s / first.wall_s:.2f}")
    print(f"  memory: {first.memory_mb:.0f} and {second.memory_mb:.0f} MB")


def network(scratch: Path) -> None:
    """31 compressed files on two cores. RTKLIB's share: gunzip, crx2rnx and four runs for each."""
    day = DATA / "network/2020-303"
    navigation, ionex, biases = (
        common.unpack(day / name, scratch) for name in ("brdc3030.20n.gz", "codg3030.20i.Z", "P1C12010.DCB.Z")
    )
    crx2rnx = next((Path(hatanaka.__file__).parent / "bin").glob("crx2rnx*"))
    for packed in day.glob("*.crx.gz"):
        plain = scratch / f"{packed.name[:4]}.rnx"
        lines = ["set -e", f"gzip -dc {shlex.quote(str(packed))} | {crx2rnx} > {plain}"]
        for model, option in common.RTKLIB_IONOSPHERE.items():
            settings = {
                "pos1-ionoopt": option,
                "file-dcbfile": biases,
                "file-ionofile": ionex if model == "gim" else "",
            }
            solution = scratch / f"{plain.stem}-{model}.pos"
            lines.append(
                shlex.join(common.rtklib_command(common.RTKLIB_SPP | settings, [plain, navigation], solution))
            )
        plain.with_suffix(".sh").write_text("\n".join(lines))
    ours, theirs = common.side_by_side(
        lambda: common.fresh_run(scratch / "out", "compare", day, "--jobs", 2, *ROWS),
        lambda: common.cost(["sh", "-c", f"ls {scratch}/*.sh | xargs -P 2 -n 1 sh"]),
        repeats=1,
    )
    compared("31 stations, RTKLIB and sppsim", theirs, ours)
    size_mb = sum(path.stat().st_size for path in (scratch / "out").rglob("*")) / 1e6
    print(f"  a station-day: {ours.cpu_s / 31:.2f} s of CPU time and {size_mb / 31:.1f} MB of results")
    _accuracy(scratch, day)


def _accuracy(scratch: Path, day: Path) -> None:
    """Both programs' positions are at hand by now; RTKLIB's are the antenna's."""
    summary, ratios = sppsim.load(scratch / "out").summary, defaultdict(dict)
    for coordinate in identify.read(day / "stations.csv").stations:
        enu_m = identify.read(
            scratch / f"{coordinate.station}.rnx", systems="G", interval_s=3600
        ).antenna_enu_m
        marker_m = np.array(coordinate.position_m)
        antenna_m = marker_m + geodesy.from_enu(np.array(enu_m), *geodesy.to_geodetic(marker_m)[:2])
        for row in summary.where(station=coordinate.station):
            theirs_m = common.rtklib_positions_m(scratch / f"{coordinate.station}-{row['model']}.pos")
            ratios[row["model"]][coordinate.station] = row["rmse_3d_m"] / rms_length(theirs_m - antenna_m)
    for model, by_station in ratios.items():
        worst = max(by_station, key=by_station.get)
        median = np.median(list(by_station.values()))
        print(
            f"  {model}: RMSE over RTKLIB's, median {median:.2f}, largest {by_station[worst]:.2f} ({worst})"
        )


def scaling(scratch: Path) -> None:
    def job(days: int) -> common.Cost:
        (scratch / "s.toml").write_text(SIMULATION.format(days=days, interval_s=30))
        return common.fresh_run(scratch / "out", "run", scratch / "s.toml", "--no-report")

    few, many = common.side_by_side(lambda: job(3), lambda: job(30), repeats=1)
    compared("15 and 150 simulated station-days", few, many)


def rate(scratch: Path) -> None:
    """From RINEX files of three systems that the simulator writes."""
    for interval_s in (30, 1):
        text = (
            SIMULATION.format(days=1, interval_s=interval_s).replace("count = 5", "count = 1")
            + 'systems = "GEC"'
        )
        (scratch / "s.toml").write_text(text)
        common.fresh_run(scratch / f"{interval_s}s", "simulate", scratch / "s.toml")
    slow, fast = common.side_by_side(
        lambda: common.fresh_run(scratch / "out", "compare", scratch / "30s", *ROWS),
        lambda: common.fresh_run(scratch / "out", "compare", scratch / "1s", *ROWS),
        repeats=1,
    )
    compared("A day at 30 s and at 1 s", slow, fast)


def year(scratch: Path) -> None:
    """From seven whole multi-GNSS files, compressed, with their share of reading the day's products."""
    day = DATA / "days/2020-001"
    for mode in ("spp", "ppp-kinematic"):
        words = ("compare", day, "--data", day, "--data", DATA / "common", "--modes", mode, *ROWS)
        each_s = common.fresh_run(scratch / "out", *words).cpu_s / 7
        each_mb = sum(path.stat().st_size for path in (scratch / "out").rglob("*")) / 7e6
        total = (
            f"{each_s * IGS_STATION_DAYS / 3600:.0f} core-hours, {each_mb * IGS_STATION_DAYS / 1e3:.0f} GB"
        )
        print(f"{mode}: {each_s:.1f} s and {each_mb:.1f} MB a station-day; a year of the IGS: {total}")


if __name__ == "__main__":
    for benchmark in (network, scaling, rate, year):
        if benchmark.__name__ in sys.argv[1:] or not sys.argv[1:]:
            with tempfile.TemporaryDirectory() as folder:
                benchmark(Path(folder))
