"""Records as JSON for the page. Arrays go into a pool as base64, and equal ones are stored once."""

import base64
import json

import msgspec
import numpy as np

_TYPES = {"f": "<f4", "i": "<i4", "u": "u1"}  # single precision keeps a range error to 0.01 mm


class Packer:
    def __init__(self) -> None:
        self._pool: dict[tuple[str, str], int] = {}
        self.size = 0  # bytes in the pool

    def json(self, record: object) -> str:
        """Safe inside a script element. An array becomes {"array": its number in the pool}."""
        plain = msgspec.to_builtins(record, enc_hook=self._reference)
        return json.dumps(plain, separators=(",", ":")).replace("<", "\\u003c")

    def pool_json(self) -> str:
        return self.json(list(self._pool))

    def _reference(self, values: np.ndarray) -> dict[str, int]:
        kind: str = values.dtype.kind
        if kind == "U":
            key = kind, "\n".join(values.tolist())
        else:
            key = kind, base64.b64encode(values.astype(_TYPES[kind]).tobytes()).decode()
        if key not in self._pool:
            self._pool[key] = len(self._pool)
            self.size += len(json.dumps(key))
        return {"array": self._pool[key]}
