"""The [ppp] table of a scenario: settings of all recursive modes."""

from typing import Annotated, Literal

from msgspec import Meta

from sppsim.core.settings import Settings

Term = Literal["solid-tide", "ocean-loading", "pole-tide", "wind-up", "satellite-antenna", "receiver-antenna"]


class PppSettings(Settings, frozen=True, kw_only=True):
    estimator: Literal["rls", "kalman"] = "rls"
    restart_min: Annotated[float, Meta(ge=1, le=1440)] | None = None
    convergence_m: Annotated[float, Meta(gt=0, le=100)] = 0.5
    smooth: bool = False
    variance_components: bool = False
    without: tuple[Term, ...] = ()

    # Noise of one frequency at the zenith.
    code_sigma_m: Annotated[float, Meta(ge=0.01, le=100)] = 0.3
    phase_sigma_m: Annotated[float, Meta(ge=0.0005, le=1)] = 0.003

    hatch_s: Annotated[float, Meta(ge=1, le=86400)] = 300.0
