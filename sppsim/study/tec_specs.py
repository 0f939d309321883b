"""The `measured` row."""

from sppsim.study.model_row import ModelSpec

SPECS = [
    ModelSpec(
        "measured",
        "The station's own levelled TEC",
        "code and phase on two frequencies",
        "sppsim.study.tec_measure:build_measured",
        default="always",
        reference=True,
    )
]
