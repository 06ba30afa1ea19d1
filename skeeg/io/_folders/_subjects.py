"""Whose recording a file is, where its path says so."""

import re
from pathlib import Path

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


def subject_of(path: Path) -> str | None:
    """Return the subject that a file's name, or else that of a folder above it, states."""
    for pattern in _CORPORA:
        if found := re.match(pattern, path.name):
            subject = found[1].lower() if found[1].lower().startswith("chb") else found[1]
            return _SAME_PERSON.get(subject, subject)
    folders = (re.fullmatch(_PERSON, folder.name) for folder in list(path.parents)[:3])
    found = next(filter(None, folders), None) or re.match(rf"{_PERSON}(?![^-_. ])", path.name)
    return found and found[1]
