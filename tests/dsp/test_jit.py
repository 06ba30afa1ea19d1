import os
import subprocess
import sys
from pathlib import Path

import pytest

import skeeg

KERNELS = """
from constants import GAIN, shift
from skeeg.dsp._jit import compiled

@compiled
def scale(x):
    return GAIN * shift(x)
"""
CONSTANTS = """
from skeeg.dsp._jit import compiled
GAIN = {}

@compiled
def shift(x):
    return x + {}
"""
# Each step imports the kernels afresh, as a new process would.
STEPS = """
import pathlib, resource, sys

def run(gain, shift, room=resource.RLIM_INFINITY):
    pathlib.Path("constants.py").write_text(sys.argv[1].format(gain, shift))
    for name in ("constants", "kernels"):
        sys.modules.pop(name, None)
    from kernels import scale
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
    print(scale(1), bool(scale._dispatcher.stats.cache_hits))
    resource.setrlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)

run(2, 0), run(2, 0), run(3, 0), run(3, 1), run(5, 1, room=0), run(5, 1)
for file in pathlib.Path("cache").rglob("*.nb?"):
    file.write_bytes(file.read_bytes()[:40])
run(5, 1), run(5, 1), run(5, 1)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="limits the size of files")
def test_the_cache_is_used_but_never_stale_and_never_needed(tmp_path):
    (tmp_path / "kernels.py").write_text(KERNELS)
    root = str(Path(skeeg.__file__).parents[1])
    env = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": root}
    command = [sys.executable, "-B", "-c", STEPS, CONSTANTS]
    assert subprocess.check_output(command, cwd=tmp_path, env=env, text=True).splitlines() == [
        "2 False",
        "2 True",
        "3 False",  # a constant of another file has changed
        "6 False",  # a kernel of another file has changed
        "10 False",  # the disk is full
        "10 False",
        "10 False",  # the cache is damaged
        "10 False",
        "10 True",
    ]
