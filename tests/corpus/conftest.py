import pytest

from skeeg._studies import pieces as _pieces


@pytest.fixture
def small_pieces(monkeypatch):
    """Cut even a short recording into many pieces."""
    monkeypatch.setattr(_pieces, "PIECE_VALUES", 2000)
