"""Open a stored result, and compute any numbers that its storage format lacks."""

import json
from dataclasses import replace
from typing import Any, TypeVar

from .._inference.analyses import Analyses
from .._inference.events import EventStudyRecord, with_joint_inference
from .._inference.ttest import TTest, with_each_treated
from .._report import stored
from .._report.migrations import State

Record = TypeVar("Record")


def _completed(record: Any) -> Any:
    """Add what storage formats 1 and 2 lack: each treated cluster's test, and joint inference."""
    if isinstance(record, TTest):
        return with_each_treated(record)
    if isinstance(record, EventStudyRecord):
        return replace(with_joint_inference(record), pretrend=_completed(record.pretrend))
    if isinstance(record, Analyses):
        return replace(record, test=_completed(record.test), events=_completed(record.events))
    return record


def reopen(kind: type[Record], state: State) -> Record:
    """Rebuild a record of class `kind` from its stored form, in any released format."""
    record = stored.from_state(kind, state)
    return record if state["format"] >= 3 else _completed(record)


def reopen_json(kind: type[Record], text: str) -> Record:
    return reopen(kind, json.loads(text))
