import os
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

from tests.estimators import eeg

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


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture(scope="session")
def seizure_and_rest(real):
    """Four 8 s epochs of real EEG at 173.61 Hz, as (2, 2, 1389): quantised, with ties."""
    names = ["bonn/S/S001.txt", "bonn/Z/Z001.txt", "bonn/F/F001.txt", "bonn/O/O001.txt"]
    return np.array([np.loadtxt(real(name))[:1389] for name in names]).reshape(2, 2, -1)


@pytest.fixture(params=["simulated", "real"])
def signals(request):
    """(2, 2, 1389) signals at 173.61 Hz, once simulated and once real."""
    return (
        request.getfixturevalue("seizure_and_rest")
        if request.param == "real"
        else eeg(2, 2, 1389) + 7
    )


def pytest_terminal_summary(terminalreporter):
    """Give each reason for skipping once, with its count."""
    skipped = terminalreporter.stats.get("skipped", [])
    reasons = Counter(report.longrepr[2].removeprefix("Skipped: ") for report in skipped)
    if reasons:
        told = "; ".join(f"{count} because: {reason}" for reason, count in reasons.most_common())
        terminalreporter.write_line(f"Skipped {told}")
