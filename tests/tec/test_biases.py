import dataclasses

import numpy as np
import pytest

from sppsim.ionosphere.shell import Shell
from sppsim.tec.biases import antenna_delays_ns, receiver_from_map, receiver_from_own_data, solve_network
from sppsim.tec.local_model import bias_equations
from sppsim.tec.observables import observe
from sppsim.tec.settings import TecSettings
from sppsim.tec.slips import find_arcs
from tests.tec.synthetic import station


def observed(name="TEST", hours=24, **options):
    measurements, truth = station(hours=hours, interval_s=120, **options)
    return observe(name, measurements, find_arcs(measurements), TecSettings()), truth


def test_a_receivers_bias_from_a_map_and_from_its_own_data():
    biased, truth = observed(dcb_ns=-7.5)
    (from_map,) = receiver_from_map(biased.tec, biased.pairs, truth, "map")
    (own,) = receiver_from_own_data(bias_equations(biased.tec, biased.pairs, Shell()))
    assert from_map.value_ns == pytest.approx(-7.5, abs=0.05)
    assert own.value_ns == pytest.approx(-7.5, abs=0.15)
    assert own.pair == ("C1W", "C2W")


def test_minutes_of_data_give_no_bias():
    biased, _ = observed(hours=0.3)
    assert bias_equations(biased.tec, biased.pairs, Shell()) is None
    assert receiver_from_map(biased.tec, biased.pairs, np.full(len(biased.arc_length_s), np.nan), "") == []


def test_a_network_parts_satellites_from_receivers_under_a_zero_mean():
    satellites_ns = np.random.default_rng(0).normal(1.0, 5.0, 24)
    receivers_ns = {"AAAA": 3.0, "BBBB": -11.0, "CCCC": 0.5}
    equations = []
    for seed, (name, bias_ns) in enumerate(receivers_ns.items()):
        where = {"latitude_deg": 50 - 40 * seed, "longitude_deg": 120 * seed}
        biased, _ = observed(name, seed=seed, dcb_ns=satellites_ns + bias_ns, **where)
        equations.append(bias_equations(biased.tec, biased.pairs, Shell()))
    other_signals = dataclasses.replace(equations[0], station="DDDD", pairs={"G": ("C1C", "C2W")})
    solved = solve_network([*equations, other_signals])

    found = {bias.id: bias.value_ns for bias in solved if bias.pair == ("C1W", "C2W")}
    found_ns = [found.pop(f"G{n + 1:02d}") for n in range(24)]
    assert sum(found_ns) == pytest.approx(0, abs=1e-6)
    assert found_ns == pytest.approx(satellites_ns - satellites_ns.mean(), abs=0.3)
    assert found == pytest.approx({k: v + satellites_ns.mean() for k, v in receivers_ns.items()}, abs=0.2)


def test_antenna_delays_are_those_of_a_group_that_stands_out_together():
    rng = np.random.default_rng(3)
    broadcast_ns = {f"G{n:02d}": rng.normal(0, 5) for n in range(1, 32)}
    plain_ns = {name: ns + 4.0 + rng.normal(0, 0.14) for name, ns in broadcast_ns.items()}
    newest = ("G04", "G11", "G14", "G18")
    modelled_ns = {name: ns + 1.64 * (name in newest) for name, ns in plain_ns.items()}
    assert antenna_delays_ns(modelled_ns, broadcast_ns) == pytest.approx(
        dict.fromkeys(newest, -1.64), abs=0.2
    )
    assert antenna_delays_ns(plain_ns, broadcast_ns) == {}
    assert antenna_delays_ns({name: ns + rng.normal() for name, ns in plain_ns.items()}, broadcast_ns) == {}
