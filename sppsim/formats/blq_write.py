"""Writing ocean loading as a BLQ file."""

from sppsim.core.products import OceanLoading
from sppsim.formats.product_text import to_bytes


def write(loading: OceanLoading) -> bytes:
    lines = [
        "$$ Ocean loading displacement",
        "$$ COLUMN ORDER:  M2  S2  N2  K2  K1  O1  P1  Q1  MF  MM SSA",
        "$$ Rows: amplitudes (m) up, west and south, then their phase lags (degrees)",
        "$$ END HEADER",
    ]
    for name, amplitude_m in loading.amplitude_m.items():
        lines += ["$$", f"  {name}"]
        lines += [" " + "".join(f"{value:7.5f}".replace("0.", " .") for value in row) for row in amplitude_m]
        lines += [" " + "".join(f"{value:7.1f}" for value in row) for row in loading.phase_deg[name]]
    return to_bytes([*lines, "$$ END TABLE"])
