"""Which columns of a table of events hold the labels."""

import re
from collections.abc import Sequence

# In order of preference. BIDS makes trial_type the primary category and allows any other column.
_KEYS = (
    *("trialtype", "eventtype", "label", "description", "value", "type", "event"),
    *("stage", "sleepstage", "annotation", "marker", "condition", "class", "name"),
)


def column_key(name: object) -> str:
    """Reduce a column's name to its letters: ``Onset (s)`` gives ``onset``."""
    return re.sub(r"\(s\)|[\W_]", "", str(name).lower())


def label_columns(names: Sequence[object]) -> list[int]:
    """Return the positions of the columns that may hold an event's label, the best first."""
    keys = [column_key(name) for name in names]
    szcore = [index for index, name in enumerate(names) if name == "eventType"]
    return list(dict.fromkeys(szcore[:1] + [keys.index(key) for key in _KEYS if key in keys]))
