"""The stored form of results: built-in values only, under a format number.

Pickles, R's saved results and Stata's saved estimates all hold this form, so the classes behind it
can move freely. A change to the form needs a new number, and a step in `migrations.py`.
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
    """The state as ASCII text. It spells out NaN and Infinity, so only Python reads it."""
    return json.dumps(to_state(record), separators=(",", ":"))


def _rebuilt(kind: Any, value: Any) -> Any:
    """Built-in values as the records and tuples that `kind` annotates."""
    kind = get_args(kind)[0] if get_origin(kind) is UnionType else kind
    if isinstance(value, list):
        return tuple(_rebuilt(get_args(kind)[0], item) for item in value)
    if isinstance(value, dict) and get_origin(kind) is not dict:
        kinds = get_type_hints(kind)
        return kind(**{name: _rebuilt(kinds[name], item) for name, item in value.items()})
    return value


def from_state(kind: type[Record], state: State) -> Record:
    fields = dict(state)
    version = fields.pop("format")
    if version > FORMAT:
        raise StclusterError("This result was saved by a newer stcluster. Upgrade to open it.")
    if version < FORMAT:
        fields = migrated(fields, version)
    record: Record = _rebuilt(kind, fields)
    return record
