"""Whose recording a file is, where its path says so."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path

from skeeg._basics.warnings import warn

_SAME_PERSON = {"chb21": "chb01"}  # CHB-MIT recorded this child again 18 months later

# Each matches the start of a file's name.
_CORPORA = (
    r"(sub-[a-zA-Z0-9+]+)(?![^_.])",  # BIDS
    r"(?i)(chb\d\d)[a-c]?_\d",  # CHB-MIT
    r"(PN\d\d)-\d",  # Siena
    r"([a-z]{8}|\d{8})_s\d+_[at]\d+",  # TUH
    r"(S\d{3})R\d\d\.",  # PhysioNet's motor movement and imagery set
)
# Any other name may be that of a night or a class, and taking it for a person's could leak.
_PERSON = r"(?i)(sub-[a-z0-9+]+|(?:sub|subj|subject|patient|participant)[-_ ]?\d+)"


Rule = str | Callable[[Path], str | None]  # the ``subjects`` of `read_folder`


def subjects_of(paths: Iterable[Path], root: Path, rule: Rule) -> dict[Path, str | None]:
    """Return the subject of each file in a folder, and warn if the rule splits a person in two."""
    spellings: dict[str, str] = {}
    stated = {}
    for path in paths:
        subject = subject_of(path)
        stated[path] = subject and spellings.setdefault(_spelling_key(subject), subject)
    if rule == "auto":
        return stated
    chosen = {path: _by_rule(rule, path, root) for path in stated}
    if rule == "file":  # a.edf and a.set are likely one recording in two formats
        by_stem: dict[Path, str | None] = {}
        chosen = {path: by_stem.setdefault(path.with_suffix(""), chosen[path]) for path in chosen}
    first: dict[str, Path] = {}
    for path, subject in stated.items():
        if subject and chosen[other := first.setdefault(subject, path)] != chosen[path]:
            warn(
                f"By their paths, {other.relative_to(root)} and {path.relative_to(root)} are both "
                f"of {subject}, but they are given different subjects. If they are one person's, "
                "holding out subjects will leak: leave that option out.",
                3,
            )
            break
    return chosen


def _spelling_key(subject: str) -> str:
    """Make ``Patient1`` and ``patient_01`` one: only splitting a person can leak."""
    return re.sub(r"[-_ ]|(?<!\d)0+(?=\d)", "", subject.lower())


def _by_rule(rule: Rule, path: Path, root: Path) -> str | None:
    parts = path.relative_to(root).parts
    if callable(rule):
        subject = rule(path)
        return None if subject is None else str(subject)
    if rule == "file":
        return "/".join(parts)
    return parts[0] if len(parts) > 1 else root.name


def subject_of(path: Path) -> str | None:
    """Return the subject that a file's name, or else that of a folder above it, states."""
    for pattern in _CORPORA:
        if found := re.match(pattern, path.name):
            subject = found[1].lower() if found[1].lower().startswith("chb") else found[1]
            return _SAME_PERSON.get(subject, subject)
    folders = (re.fullmatch(_PERSON, folder.name) for folder in list(path.parents)[:3])
    found = next(filter(None, folders), None) or re.match(rf"{_PERSON}(?![^-_. ])", path.name)
    return found and found[1]
