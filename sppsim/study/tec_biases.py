"""Where a station-day's code biases come from. docs/tec.md gives the order."""

from __future__ import annotations

import datetime as dt
from typing import TYPE_CHECKING

import numpy as np

from sppsim.core.errors import SppsimError, Unavailable
from sppsim.core.products import Biases
from sppsim.core.signals import SYSTEM_NAMES, satellite_index
from sppsim.core.tec import StationTec
from sppsim.core.time import DAY_S
from sppsim.ionosphere.shell import Shell
from sppsim.ranging.broadcast import BroadcastOrbits
from sppsim.ranging.code_biases import CodeBiases
from sppsim.study.series import series_of
from sppsim.tec.biases import Dcb, antenna_delays_ns, receiver_from_map, receiver_from_own_data
from sppsim.tec.local_model import bias_equations
from sppsim.tec.observables import Pair
from sppsim.tec.settings import ReceiverBiasSource, TecSettings

if TYPE_CHECKING:
    from sppsim.study.day import StationDay
    from sppsim.study.products import Products

# Centres that estimate differential biases against the ionosphere; others pass them on with their clocks.
_CENTRES = ("COD", "CAS", "DLR", "IGS")
_IGS20_START = dt.date(2022, 11, 27)
_P1_C1_NS = 1.1  # their scatter over the GPS constellation


def shell_of(settings: TecSettings) -> Shell:
    return Shell(settings.shell_height_km, settings.mapping)


def bias_files(products: Products) -> dict[str, Biases]:
    """Best first: daily before monthly, then by centre. A map's header counts as a daily file."""

    def choose() -> dict[str, Biases]:
        ranked = []
        for entry, record in products.load_sound(
            [*products.entries("bias"), *products.entries("ionex")]
        ).items():
            biases, centre = getattr(record, "biases", record), series_of(entry).centre
            if biases is not None and len(biases.rows):
                monthly = bool(np.median(biases.rows["end_s"] - biases.rows["start_s"]) > 6 * DAY_S)
                rank = _CENTRES.index(centre) if centre in _CENTRES else len(_CENTRES)
                ranked.append(((monthly, rank, entry.head.kind != "bias", entry.name), biases))
        return {key[-1]: biases for key, biases in sorted(ranked, key=lambda item: item[0])}

    return products.memo("tec bias files", choose)


def code_biases(products: Products, source: str) -> CodeBiases:
    def choose() -> CodeBiases:
        files, broadcast = bias_files(products), None
        if source == "broadcast":  # group delays say nothing of signals within one band
            files = {name: Biases(_within_a_band(biases)) for name, biases in files.items()}
        if source != "products":
            try:
                broadcast = products.orbits("broadcast").source
            except Unavailable:
                broadcast = None
        assert broadcast is None or isinstance(broadcast, BroadcastOrbits)
        return CodeBiases(files, products.start_s + DAY_S / 2, broadcast)

    return products.memo(("tec code biases", source), choose)


def _within_a_band(biases: Biases) -> np.ndarray:
    return biases.rows[biases.rows["signal"].astype("U2") == biases.rows["other"].astype("U2")]


def satellite_biases(day: StationDay, tec: StationTec, pairs: dict[str, Pair]) -> list[Dcb]:
    """Of the satellites that the station saw."""
    biases, seen = (
        code_biases(day.products, day.scenario.tec.satellite_biases),
        satellite_index(tec.rays.satellite)[0],
    )
    found = []
    for system, pair in pairs.items():
        known = biases.difference(system, *pair)
        source = " + ".join(known.sources)
        names = [str(name) for name in seen if name in known.value_ns]
        files = [file for name, file in bias_files(day.products).items() if name in known.sources]
        sigma_ns = {name: _sigma_ns(files, name, pair) for name in names}
        listed = any("C1C" in file.rows["signal"] or "C1C" in file.rows["other"] for file in files)
        if names and (system, pair[0]) == ("G", "C1C") and not listed:
            sigma_ns = dict.fromkeys(names, _P1_C1_NS)
            day.study.warn(
                "measured TEC errs by about 3 TECU a satellite without P1-C1 biases: give a bias file"
            )
        antenna_ns = _antenna_delays_ns(day, biases, pair) if system == "G" else {}
        found += [
            Dcb(name, system, pair, known.value_ns[name], sigma_ns[name], source, antenna_ns.get(name, 0.0))
            for name in names
        ]
    if not found:
        wanted = ", ".join(f"{SYSTEM_NAMES[system]} {'-'.join(pair)}" for system, pair in pairs.items())
        raise Unavailable(
            f"no satellite code biases of {wanted} for {day.date}: give a bias file, a map or a navigation "
            "file with --data, or solve for them from several stations with --receiver-bias network"
        )
    return found


def _antenna_delays_ns(day: StationDay, biases: CodeBiases, pair: Pair) -> dict[str, float]:
    if (
        day.date < _IGS20_START
        or (pair[0][1], pair[1][1]) != ("1", "2")
        or day.scenario.simulation is not None
    ):
        return {}
    broadcast_ns = code_biases(day.products, "broadcast").difference("G", "C1W", "C2W").value_ns
    if not broadcast_ns:
        day.study.warn("measured TEC of GPS III can be 5 TECU too high without a navigation file: give one")
    return antenna_delays_ns(biases.difference("G", "C1W", "C2W").value_ns, broadcast_ns)


def _sigma_ns(files: list[Biases], satellite: str, pair: Pair) -> float:
    """As the first file that has the satellite states it, for the pair or else its two carriers."""
    for file in files:
        rows = file.rows[file.rows["satellite"] == satellite]
        stated = {(a, b): sigma for a, b, sigma in rows[["signal", "other", "sigma_ns"]].tolist()}
        like = [sigma for (a, b), sigma in stated.items() if (a[:2], b[:2]) == (pair[0][:2], pair[1][:2])]
        if like:
            return float(stated.get(pair, like[0]))
        if all((code, "") in stated for code in pair):
            return float(np.hypot(*(stated[code, ""] for code in pair)))
    return np.nan


def receiver_biases(
    day: StationDay,
    tec: StationTec,
    pairs: dict[str, Pair],
    satellites: list[Dcb],
    source: ReceiverBiasSource,
) -> list[Dcb]:
    """One for each system that a source can serve. `tec` holds the receiver's bias alone."""
    ways = {
        "map": lambda wanted: _from_map(day, tec, wanted),
        "products": lambda wanted: _from_products(day, wanted, satellites),
        "own": lambda wanted: _from_own_data(day, tec, pairs),
    }
    found: dict[str, Dcb] = {}
    reasons = []
    for way in ways if source == "auto" else [source]:
        wanted = {b.system: b.pair for b in satellites if b.system not in found}
        try:
            found |= {b.system: b for b in (ways[way](wanted) if wanted else []) if b.system in wanted}
        except SppsimError as error:
            reasons.append(str(error).rstrip("."))
    if not found:
        raise Unavailable(f"no code bias for the receiver of {day.station}: {'; '.join(reasons)}")
    return list(found.values())


def _from_map(day: StationDay, tec: StationTec, pairs: dict[str, Pair]) -> list[Dcb]:
    correction = day.correction("gim")
    name = map_name(day, correction.notes) or "the map"
    if correction.latency == "predicted":
        raise Unavailable(f"{name} is a prediction, whose level is too uncertain")
    if found := receiver_from_map(tec, pairs, correction.model.slant_tec(tec.rays).stec_tecu, name):
        return found
    raise Unavailable(f"{name} covers no arc of {day.scenario.tec.min_arc_min:g} min or more")


def map_name(day: StationDay, notes: tuple[str, ...]) -> str:
    """The file that a map's notes name first; empty for any other model."""
    text = " ".join(notes)
    entries = [*day.products.entries("ionex"), *day.products.entries("harmonics")]
    return min((entry.name for entry in entries if entry.name in text), key=text.index, default="")


def _from_own_data(day: StationDay, tec: StationTec, pairs: dict[str, Pair]) -> list[Dcb]:
    equations = bias_equations(tec, pairs, shell_of(day.scenario.tec))
    if equations is None:
        raise Unavailable("its own data are too few (it takes about an hour of long arcs)")
    return receiver_from_own_data(equations)


def _from_products(day: StationDay, pairs: dict[str, Pair], satellites: list[Dcb]) -> list[Dcb]:
    """A file's value for the very signals, moved onto the datum of the satellite biases in use."""
    noon_s, found = day.products.start_s + DAY_S / 2, {}
    for name, biases in bias_files(day.products).items():
        own = biases.rows[biases.rows["station"] == day.station]
        for system, pair in pairs.items():
            # Dressed as a satellite, the station's rows are chained like any satellite's.
            rows = own[own["satellite"].astype("U1") == system]
            rows["station"], rows["satellite"] = "", f"{system}00"
            known = CodeBiases({name: Biases(np.concatenate([biases.rows, rows]))}, noon_s)
            value_ns = known.difference(system, *pair).value_ns if len(rows) else {}
            datum_ns = [value_ns[b.id] - b.value_ns for b in satellites if b.id in value_ns]
            like = set(pair) <= {*rows["signal"], *rows["other"]}
            if like and datum_ns and f"{system}00" in value_ns and system not in found:
                bias_ns = value_ns[f"{system}00"] + float(np.median(datum_ns))
                found[system] = Dcb(day.station, system, pair, bias_ns, float(rows["sigma_ns"].max()), name)
    if not found:
        raise Unavailable(f"no bias file lists it with {' or '.join('-'.join(p) for p in pairs.values())}")
    return list(found.values())
