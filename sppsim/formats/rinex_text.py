"""What RINEX observation and navigation files share: the first line, the header, and fixed columns."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sppsim.core import time
from sppsim.core.arrays import Floats, Ints, Strings
from sppsim.core.errors import InputError
from sppsim.core.signals import SYSTEM_NAMES
from sppsim.core.version import __version__
from sppsim.formats.product_text import calendar_times

BLANK = ord(" ")
MAX_LINES = 40_000_000  # a 1 Hz day of 60 satellites has 5 million in RINEX 3, and 26 million in RINEX 2
_BLOCK_BYTES = 2**20
_FIRST_LINE = re.compile(rb"^ *(\d(?:\.\d*)?) +(\S.*)RINEX VERSION / TYPE", re.MULTILINE)


class FirstLine(NamedTuple):
    version: str
    content: str  # such as 'N: GPS NAV DATA'
    system: str  # the letter in column 41, or ''


def first_line(data: bytes) -> FirstLine | None:
    match = _FIRST_LINE.search(data, 0, 1024)
    if match is None:
        return None
    words = match[2].decode("latin-1").upper()
    return FirstLine(match[1].decode(), words[:20].strip(), words[20:21].strip())


def split_header(data: bytes, name: str, first: FirstLine) -> tuple[list[str], int]:
    """The header's lines, and the offset at which the body starts."""
    if not 2 <= float(first.version) < 5:
        raise InputError(
            name, f"RINEX version {first.version} is not read", "Convert it to version 2, 3 or 4."
        )
    end = data.find(b"END OF HEADER", 0, 4 * _BLOCK_BYTES)
    if end < 0:
        raise InputError(name, "there is no END OF HEADER line", "If the file is cut off, download it again.")
    return text_lines(data[:end]), data.find(b"\n", end) + 1 or len(data)


def text_lines(data: bytes) -> list[str]:
    return data.decode("utf-8", "replace").split("\n")


def label(line: str) -> str:
    return line[60:80].strip()


def header_line(text: str, name: str) -> str:
    plain = re.sub(r"[^ -~]", "?", text)
    return f"{plain:<60.60}{name}\n"


def opening_lines(version: str, content: str, system: str) -> str:
    """A written file's first two lines. They hold no date, so that a record always gives the same bytes."""
    return header_line(f"{version:>9}{'':11}{content:<20}{system}", "RINEX VERSION / TYPE") + header_line(
        f"sppsim {__version__}"[:20], "PGM / RUN BY / DATE"
    )


@dataclass(frozen=True)
class Lines:
    """Where each line of a body starts, so that columns can be cut from many lines at once."""

    data: bytes
    start: Ints
    length: Ints

    @classmethod
    def of(cls, data: bytes, offset: int, name: str) -> "Lines":
        buffer = np.frombuffer(data, np.uint8)
        ends, count = [np.array([offset - 1])], 0
        for at in range(offset, len(data), _BLOCK_BYTES):
            ends.append(np.flatnonzero(buffer[at : at + _BLOCK_BYTES] == ord("\n")) + at)
            count += len(ends[-1])
            if count > MAX_LINES:
                raise InputError(name, f"the file has more than {MAX_LINES:,} lines", "Split it by time.")
        if not data.endswith(b"\n") and offset < len(data):
            ends.append(np.array([len(data)]))
        start = np.concatenate(ends)
        start += 1
        return cls(data, start[:-1], (np.diff(start) - 1).astype(np.int32))

    def __len__(self) -> int:
        return len(self.start)

    def only(self, keep: Ints | slice) -> "Lines":
        return Lines(self.data, self.start[keep], self.length[keep])

    def text(self, line: int) -> bytes:
        return self.data[self.start[line] : self.start[line] + self.length[line]]

    def number(self, line: int) -> int:
        """The line's number in the unpacked file, for messages."""
        return self.data.count(b"\n", 0, self.start[line]) + 1

    def column(self, lines: Ints | slice, column: Ints | int) -> Ints:
        """One byte of each line; a blank past its end."""
        offset: Ints = self.start[lines] + column
        found = np.frombuffer(self.data, np.uint8).take(offset, mode="clip")
        return np.where(self.length[lines] > column, found, BLANK)

    def columns(self, lines: Ints, first: Ints | int, width: int) -> Ints:
        """Bytes of shape (lines, width), blank past each line's end."""
        start = self.start[lines] + first
        last_start = len(self.data) - width
        if last_start >= 0:
            windows = sliding_window_view(np.frombuffer(self.data, np.uint8), width)
            block = windows[np.minimum(start, last_start)]
        else:
            block = np.empty((len(start), width), np.uint8)
        for row in np.flatnonzero(start > last_start):
            block[row] = np.frombuffer(self.data[start[row] :].ljust(width), np.uint8)
        # Window k of the ramp keeps the first width - k bytes; masking so is far faster than indexing.
        ramp = sliding_window_view(np.repeat(np.array([255, 0], np.uint8), width), width)
        block ^= BLANK
        past_end: Ints = width - np.clip(self.length[lines] - first, 0, width)
        block &= ramp[past_end]
        block ^= BLANK
        return block


def numbers(fields: Ints) -> Floats:
    """Fortran numbers from bytes of shape (..., width): NaN where blank, and infinite where unreadable."""
    fields = np.where((fields | 32) == ord("d"), np.uint8(ord("e")), fields)
    text = np.ascontiguousarray(fields).view(f"S{fields.shape[-1]}")[..., 0]
    filled = text != b" " * fields.shape[-1]
    try:
        found = text[filled].astype(float)
    except ValueError:
        found = np.array([_number(word) for word in text[filled].tolist()])
    values = np.full(text.shape, np.nan)
    values[filled] = np.where(np.isfinite(found), found, np.inf)
    return values


def _number(word: bytes) -> float:
    try:
        return float(word)
    except ValueError:
        return np.inf


def calendar_s(parts: Floats) -> Floats:
    """Seconds since 1980 from rows of year (two or four digits) to second; NaN where that is no date."""
    dated = parts.copy()
    dated[:, 0] += np.select([parts[:, 0] < 80, parts[:, 0] < 100], [2000, 1900])
    time_s = calendar_times(dated)
    year, month, day = np.where(np.isnan(time_s)[:, None], 1.0, dated[:, :3]).T
    in_month = time.from_calendar(year, month, day) < time.from_calendar(year, month + 1, 1)
    return np.where(in_month & (time_s >= 0), time_s, np.nan)


def satellite_keys(names: Ints, default_system: str) -> Ints:
    """Letter × 100 + number from bytes such as 'G05', 'G 5' or '  5'; 0 where that is no satellite."""
    letter = np.where(names[:, 0] == BLANK, ord(default_system), names[:, 0])
    tens = np.where(names[:, 1] == BLANK, 0, names[:, 1] - ord("0"))  # bytes wrap, so others exceed 9
    ones = names[:, 2] - ord("0")
    known = np.zeros(256, bool)
    known[[ord(system) for system in SYSTEM_NAMES]] = True
    valid = known[letter] & (tens < 10) & (ones < 10) & (tens + ones > 0)
    return np.where(valid, letter.astype(np.int16) * 100 + tens * 10 + ones, 0)


def satellite_names(keys: Ints) -> Strings:
    letters = np.stack([keys // 100, keys // 10 % 10 + ord("0"), keys % 10 + ord("0")], axis=-1)
    return letters.astype(np.uint32).view("U3")[:, 0]
