import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real():
    """Map a relative name to a path under SKEEG_TEST_DATA: skip if unset, fail if missing."""
    root = os.environ.get("SKEEG_TEST_DATA")
    if not root:
        pytest.skip("needs real EEG: set SKEEG_TEST_DATA to its folder")

    def find(name):
        path = Path(root, name).resolve()
        if not path.exists():
            pytest.fail(f"{name} is missing from SKEEG_TEST_DATA={root}")
        return path

    return find


@pytest.fixture
def rng():
    return np.random.default_rng(0)
