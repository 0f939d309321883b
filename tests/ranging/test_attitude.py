"""Yaw laws, on one revolution under a Sun at a chosen angle to the orbit."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sppsim.core.arrays import dot
from sppsim.core.constants import EARTH_GM_M3PS2, EARTH_ROTATION_RADPS
from sppsim.core.rays import Rays
from sppsim.ranging.attitude import attitude, nominal_attitude, windup_cycles

STEP_S = 30.0


def revolution(beta_deg, block, satellite="G01", radius_m=26_560e3, inclination_deg=55.0):
    """Rays, their attitude, the nominal one, and the angle from orbit midnight in degrees."""
    rate = np.sqrt(EARTH_GM_M3PS2 / radius_m**3)
    mu = np.arange(-np.pi / 2, 3 * np.pi / 2, rate * STEP_S)
    tilt, beta = np.radians([inclination_deg, beta_deg])
    midnight, ahead = np.array([1.0, 0, 0]), np.array([0, np.cos(tilt), np.sin(tilt)])
    position_m = radius_m * (np.outer(np.cos(mu), midnight) + np.outer(np.sin(mu), ahead))
    velocity_mps = radius_m * rate * (np.outer(-np.sin(mu), midnight) + np.outer(np.cos(mu), ahead))
    velocity_mps -= np.cross([0, 0, EARTH_ROTATION_RADPS], position_m)
    sun_m = 1.5e11 * (np.sin(beta) * np.cross(midnight, ahead) - np.cos(beta) * midnight)
    rays = Rays.between(mu / rate, np.full(len(mu), satellite), position_m * 6.4e6 / radius_m, position_m)
    axes = attitude(rays, velocity_mps, sun_m, np.full(len(mu), block))
    return rays, axes, nominal_attitude(position_m, sun_m), np.degrees(mu)


def angle_deg(a, b):
    return np.degrees(np.arccos(np.clip(dot(a, b), -1, 1)))


@given(
    st.floats(15, 75),
    st.sampled_from([-1, 1]),
    st.sampled_from(["BLOCK IIF", "BLOCK IIR-M", "GALILEO-2", ""]),
)
def test_under_a_high_sun_every_block_is_nominal(beta_deg, sign, block):
    _, axes, nominal, _ = revolution(sign * beta_deg, block)
    assert axes.known.all()
    assert np.allclose(axes.x, nominal.x, atol=1e-9)
    assert np.allclose(axes.y, nominal.y, atol=1e-9)


@pytest.mark.parametrize("beta_deg", [-1.2, 1.2])
@pytest.mark.parametrize(("block", "rate_degps"), [("BLOCK IIR-B", 0.20), ("BLOCK IIF", 0.11)])
def test_a_turn_lags_at_the_blocks_top_rate(beta_deg, block, rate_degps):
    rays, axes, nominal, mu_deg = revolution(beta_deg, block)
    assert angle_deg(axes.y[1:], axes.y[:-1]).max() / STEP_S == pytest.approx(rate_degps, rel=0.02)
    off_deg = angle_deg(axes.x, nominal.x)
    assert off_deg[(mu_deg > 180) & (mu_deg < 190)].max() > 20
    assert off_deg[(mu_deg > 20) & (mu_deg < 176)].max() < 1e-3
    assert axes.known.all()
    assert np.abs(np.diff(windup_cycles(rays, axes))).max() < 0.1


def test_a_iif_crosses_the_shadow_at_a_steady_rate():
    _, axes, _, mu_deg = revolution(5.0, "BLOCK IIF")
    steps_deg = angle_deg(axes.y[1:], axes.y[:-1])[np.abs(mu_deg[1:]) < 12]
    assert steps_deg == pytest.approx(steps_deg[0], rel=0.02)


def test_unmodelled_turns_and_shadows_are_flagged():
    _, axes, _, mu_deg = revolution(10.0, "BLOCK IIA")
    assert not axes.known[(mu_deg > -9) & (mu_deg < 24)].any()
    assert axes.known[mu_deg > 26].all()
    assert revolution(10.0, "GALILEO-2", "E01")[1].known.all()
    _, axes, _, mu_deg = revolution(2.0, "GALILEO-2", "E01")
    assert not axes.known[np.abs(mu_deg - 180) < 10].any()


def test_a_geostationary_satellite_does_not_steer():
    _, axes, _, _ = revolution(2.0, "BEIDOU-2G", "C01", 42_164e3, 1.5)
    assert axes.known.all()
    assert np.allclose(axes.y, axes.y[0])
