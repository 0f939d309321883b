"""The model that only a simulation has."""

from sppsim.study.model_row import ModelSpec

SPECS = [
    ModelSpec(
        "truth",
        "The true delay, which no correction can better",
        "a simulation",
        "sppsim.study.simulated_truth:build",
        reference=True,
    )
]
