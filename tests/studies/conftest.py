import pytest

from skeeg._studies import memory, pieces


@pytest.fixture(autouse=True)
def forget(monkeypatch):
    """Start with nothing remembered, in many small pieces. Calling it forgets again."""
    monkeypatch.setattr(pieces, "PIECE_VALUES", 6000)

    def forget():
        monkeypatch.setattr(memory, "_kept", memory._Kept())

    forget()
    return forget
