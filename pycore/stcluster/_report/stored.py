"""Convert records to and from their stored form: built-in values, with a format number.

Pickles, R's saved results and Stata's saved estimates all hold this form, so the record classes can
be renamed or moved without breaking saved results. A change to the form itself needs a new format
number, and a step in `migrations.py`.
"""

import dataclasses
import json
from types import UnionType
from typing import Any, Final, TypeVar, get_args, get_origin, get_type_hints

from .._errors import StclusterError
from .migrations import State, migrated

FORMAT: Final = 5

Record = TypeVar("Record")


def _builtin(value: Any) -> Any:
    """Convert records to dictionaries, tuples to lists, and numpy scalars to Python's."""
    if dataclasses.is_dataclass(value):
        return {f.name: _builtin(getattr(value, f.name)) for f in dataclasses.fields(value)}
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {key: _builtin(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [_builtin(item) for item in value]
    return value.item() if hasattr(value, "item") else value


def to_state(record: object) -> State:
    return {"format": FORMAT, **_builtin(record)}


def to_json(record: object) -> str:
    """Return the stored form as ASCII JSON. It may hold NaN and Infinity, so it is not strict."""
    return json.dumps(to_state(record), separators=(",", ":"))


def _rebuilt(kind: Any, value: Any) -> Any:
    """Undo `_builtin`, using the type annotation `kind` to find the class of each record."""
    kind = get_args(kind)[0] if get_origin(kind) is UnionType else kind
    if isinstance(value, list):
        return tuple(_rebuilt(get_args(kind)[0], item) for item in value)
    if isinstance(value, dict) and get_origin(kind) is not dict:
        kinds = get_type_hints(kind)
        return kind(**{name: _rebuilt(kinds[name], item) for name, item in value.items()})
    return value


def from_state(kind: type[Record], state: State) -> Record:
    """Rebuild a record of class `kind` from its stored form, upgrading an older format first."""
    fields = dict(state)
    version = fields.pop("format")
    if version > FORMAT:
        raise StclusterError("This result was saved by a newer stcluster. Upgrade to open it.")
    if version < FORMAT:
        fields = migrated(fields, version)
    record: Record = _rebuilt(kind, fields)
    return record
