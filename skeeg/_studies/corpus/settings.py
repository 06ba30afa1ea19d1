"""Where the settings of two tables differ."""

import json
from typing import Any

from skeeg._basics.fingerprint import is_complete


def difference(old: Any, new: Any, where: str = "") -> str | None:
    """Say where two descriptions first differ, or return None if they are equal."""
    if isinstance(old, dict) and isinstance(new, dict):
        kind = new.get("class")
        if old.get("class") != kind:
            return f"a step was {old.get('class')}, and is now {kind}"
        if old.get("revision") != new.get("revision"):
            return f"{kind} has been corrected since, so that table must be made again"
        if where.endswith(".bands") and old == new and list(old) != list(new):  # so are the columns
            return f"{where} had the order {_short(list(old))}, and has now {_short(list(new))}"
        for key in sorted({**old, **new}, key=lambda key: key == "fitted"):
            name = f"{kind}.{key}" if kind else f"{where}.{key}".lstrip(".")
            if found := difference(old.get(key, "unset"), new.get(key, "unset"), name):
                return f"{kind} has been fitted otherwise" if key == "fitted" else found
        return None
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        changes = [(a, c) for a, b in zip(old, new, strict=True) if (c := difference(a, b, where))]
        if not changes or isinstance(changes[0][0], dict | list):
            return changes[0][1] if changes else None
    elif old == new or _is_same_code(old, new, where):
        return None
    return f"{where} was {_short(old)}, and is now {_short(new)}"


def _is_same_code(old: Any, new: Any, where: str) -> bool:
    """Pass a user's code of the same name, or a fit that holds some: its values are compared."""
    is_code = isinstance(new, str) and not is_complete(new)
    return is_code and (where.endswith(".fitted") or str(old).split()[:1] == new.split()[:1])


def _short(value: Any) -> str:
    if isinstance(value, list):
        value = [item.get("class", item) if isinstance(item, dict) else item for item in value]
    text = json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 80 else text[:77] + "..."
