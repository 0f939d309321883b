"""Writing Earth rotation parameters in the IGS's ERP format, version 2."""

from sppsim.core.products import EarthRotation
from sppsim.core.time import to_mjd
from sppsim.formats.product_text import to_bytes

_UNKNOWN = ("LOD", "Xsig", "Ysig", "UTsig", "LODsig", "Nr", "Nf", "Nt", "Xrt", "Yrt")


def write(rotation: EarthRotation) -> bytes:
    lines = ["version 2", "".join(f"{name:>9}" for name in ("MJD", "Xpole", "Ypole", "UT1-UTC", *_UNKNOWN))]
    columns = rotation.x_pole_arcsec * 1e6, rotation.y_pole_arcsec * 1e6, rotation.ut1_minus_utc_s * 1e7
    for mjd, *values in zip(to_mjd(rotation.time_s), *columns, strict=True):
        lines.append(f"{mjd:9.2f}" + "".join(f"{value:9.0f}" for value in (*values, *[0] * len(_UNKNOWN))))
    return to_bytes(lines)
