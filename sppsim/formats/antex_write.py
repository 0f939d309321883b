"""Writing antenna calibrations as ANTEX 1.4, with variations by zenith angle alone."""

import numpy as np

from sppsim.core.products import Antenna, Antennas
from sppsim.formats.product_text import calendar_parts, header_line, to_bytes


def write(antennas: Antennas) -> bytes:
    lines = [
        header_line(f"{1.4:8.1f}{'':12}M", "ANTEX VERSION / SYST"),
        header_line("A", "PCV TYPE / REFANT"),
        header_line(antennas.model, "COMMENT"),
        header_line("", "END OF HEADER"),
    ]
    for antenna in antennas.antennas:
        lines += _antenna(antenna, antennas.model)
    return to_bytes(lines)


def _antenna(antenna: Antenna, model: str) -> list[str]:
    zenith_deg = next(iter(antenna.patterns.values())).zenith_deg
    numbers = f"{antenna.satellite:20}{antenna.serial}" if antenna.satellite else antenna.serial
    angles_deg = zenith_deg[0], zenith_deg[-1], zenith_deg[1] - zenith_deg[0]
    lines = [
        header_line("", "START OF ANTENNA"),
        header_line(f"{antenna.name:20}{numbers}", "TYPE / SERIAL NO"),
        header_line(f"{'':20}{'sppsim':20}{0:6}", "METH / BY / # / DATE"),
        header_line(f"{0:8.1f}", "DAZI"),
        header_line("  " + "".join(f"{angle:6.1f}" for angle in angles_deg), "ZEN1 / ZEN2 / DZEN"),
        header_line(f"{len(antenna.patterns):6}", "# OF FREQUENCIES"),
    ]
    for time_s, label in ((antenna.start_s, "VALID FROM"), (antenna.end_s, "VALID UNTIL")):
        if np.isfinite(time_s):
            *whole, second = calendar_parts(time_s)
            lines.append(header_line("".join(f"{part:6}" for part in whole) + f"{second:13.7f}", label))
    lines.append(header_line(model.upper()[:10], "SINEX CODE"))
    for name, pattern in antenna.patterns.items():
        lines += [
            header_line(f"   {name}", "START OF FREQUENCY"),
            header_line("".join(f"{1e3 * part:10.2f}" for part in pattern.offset_m), "NORTH / EAST / UP"),
            "   NOAZI" + "".join(f"{1e3 * value:8.2f}" for value in pattern.variation_m),
            header_line(f"   {name}", "END OF FREQUENCY"),
        ]
    return [*lines, header_line("", "END OF ANTENNA")]
