"""Writing a simulation as the files that a real campaign would have, and the truth beside them."""

import dataclasses
import json
from collections.abc import Callable, Iterator
from pathlib import Path

from msgspec import structs

from sppsim.core.errors import InputError, Unavailable
from sppsim.core.truth import SimulatedTruth
from sppsim.core.version import __version__
from sppsim.formats import antex, bias, blq, clock, coords, erp, ionex, result_csv, rinex_nav, rinex_obs, sp3
from sppsim.study import simulated
from sppsim.study.catalog import Entry
from sppsim.study.context import Study
from sppsim.study.plan import Plan
from sppsim.study.scenario import Scenario
from sppsim.study.scenario_file import to_toml

FORMAT, FORMAT_VERSION, INDEX = "sppsim-simulation", 1, "simulation.json"


def _truth_csv(truth: SimulatedTruth) -> bytes:
    x_m, y_m, z_m = truth.position_m[truth.epoch].T
    columns = {
        "time": truth.time_s[truth.epoch],
        "satellite": truth.satellite,
        "x_m": x_m,
        "y_m": y_m,
        "z_m": z_m,
    }
    return result_csv.write_columns(
        columns | {"stec_tecu": truth.stec_tecu, "slipped": truth.slipped} | truth.terms
    )


_WRITERS: dict[str, Callable[..., bytes]] = {
    "obs": rinex_obs.write,
    "nav": rinex_nav.write,
    "sp3": sp3.write,
    "clock": clock.write,
    "bias": bias.write,
    "ionex": ionex.write,
    "coords": coords.write,
    "antex": antex.write,
    "blq": blq.write,
    "erp": erp.write,
    "truth": _truth_csv,
}


@dataclasses.dataclass(frozen=True)
class Written:
    files: dict[str, str]  # kinds, by name within the folder
    skipped: list[str]  # what could not be made, and why


def write_simulation(plan: Plan, folder: Path, advance: Callable[[int, int], None] | None = None) -> Written:
    """Into a new or empty folder, or over an earlier simulation. `advance` gets (done, all)."""
    scenario = _with_every_product(plan.scenario)
    entries = simulated.entries(scenario, Study(dataclasses.replace(plan, scenario=scenario))).entries
    earlier, written = _earlier_files(folder), Written({}, [])
    folder.mkdir(parents=True, exist_ok=True)
    complete = False
    try:
        for done, entry in enumerate(entries, 1):
            try:
                for name, content in _contents(entry):
                    (folder / name).parent.mkdir(exist_ok=True)
                    written.files[name] = entry.head.kind
                    (folder / name).write_bytes(content)
            except Unavailable as error:
                written.skipped.append(f"{entry.name}: {error}")
            if advance:
                advance(done, len(entries))
        for name in earlier.keys() - written.files.keys():
            (folder / name).unlink(missing_ok=True)
        earlier, complete = {}, True
    finally:  # after an interruption too, so that the next run knows the folder as its own
        index = {"format": FORMAT, "version": FORMAT_VERSION, "program": __version__, "complete": complete}
        index |= {"files": earlier | written.files, "scenario": to_toml(plan.scenario)}
        (folder / INDEX).write_text(json.dumps(index, indent=1), encoding="utf-8")
    return written


def _with_every_product(scenario: Scenario) -> Scenario:
    """Galileo's coefficients are fitted only for a scenario that has a use for them."""
    return structs.replace(scenario, models=(*scenario.models, "ntcm-g")) if scenario.models else scenario


def _contents(entry: Entry) -> Iterator[tuple[str, bytes]]:
    record = entry.read()
    if entry.head.kind != "coords" or record.stations:
        yield entry.name, _WRITERS[entry.head.kind](record)
    if entry.head.kind == "nav" and (sets := [sent for sent in record.coefficients if sent.kind == "bdgim"]):
        only_bdgim = dataclasses.replace(record, ephemerides=record.ephemerides[:0], coefficients=sets)
        yield (
            entry.name.replace("BRDC", "BRD4"),
            rinex_nav.write(only_bdgim, version=4),
        )  # RINEX 3 has no place


def _earlier_files(folder: Path) -> dict[str, str]:
    """Those of the simulation that is there. Any other folder with files is refused, as real ones may be."""
    if not folder.exists() or (folder.is_dir() and not any(folder.iterdir())):
        return {}
    try:
        index = json.loads((folder / INDEX).read_bytes())
        if index["format"] == FORMAT:
            root = folder.resolve()
            return {
                name: kind
                for name, kind in index["files"].items()
                if root in (folder / name).resolve().parents
            }
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        pass
    raise InputError(
        str(folder), "it is there already, and holds no simulation", "Give --out a new or empty folder."
    )
