"""The base of every table of a scenario file."""

import msgspec


class Settings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Give each number its range with `Annotated[float, msgspec.Meta(ge=..., le=...)]`.

    The scenario reader quotes that range when it refuses a value. Rules between fields raise ValueError
    in `__post_init__`. A field of type `pathlib.Path` is taken relative to the scenario file.
    """
