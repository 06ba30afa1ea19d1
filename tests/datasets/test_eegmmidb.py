"""Every download here goes to a server on loopback that serves simulated files."""

import hashlib
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import edfio
import numpy as np
import pytest

from skeeg.datasets import _eegmmidb
from skeeg.datasets._eegmmidb import fetch_eegmmidb

NAME = "S001/S001R02.edf"


def simulated(sfreq=160):
    signal = edfio.EdfSignal(np.arange(2.0 * sfreq), sfreq, label="O1..", physical_dimension="uV")
    return edfio.Edf([signal]).to_bytes()


def files_in(folder):
    return [path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()]


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def mirror(monkeypatch):
    whole = simulated()
    state = SimpleNamespace(body=whole, status=200, asked=[])

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            state.asked.append(self.path)
            self.send_response(state.status)
            self.send_header("Content-Length", str(len(whole)))
            self.end_headers()
            self.wfile.write(state.body)

        def log_message(self, *args):
            pass

    monkeypatch.setattr(_eegmmidb, "_checksums", lambda: {NAME: hashlib.sha256(whole).hexdigest()})
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        thread = threading.Thread(target=server.serve_forever, args=[0.01])
        thread.start()
        state.url = f"http://127.0.0.1:{server.server_port}"
        yield state
        server.shutdown()
        thread.join()


def test_real_files_in_a_flat_folder_are_used(real):
    study = fetch_eegmmidb([3, 1], [1, 2], data_home=real("eegmmidb"), download=False)
    assert (study.subjects.tolist(), study.runs.tolist()) == ([3, 3, 1, 1], [1, 2, 1, 2])
    assert study.sfreq == 160
    assert {recording.shape for recording in study.recordings} == {(64, 9760)}
    assert not study.recordings[2].data[:, -128:].any()  # S001R01 ends in zeros.


def test_there_is_a_checksum_for_every_run():
    names = {f"S{s:03}/S{s:03}R{r:02}.edf" for s in range(1, 110) for r in range(1, 15)}
    assert names <= _eegmmidb._checksums().keys()


def test_the_checksums_are_those_of_the_real_files(real):
    digest = hashlib.sha256(real("eegmmidb/S001R02.edf").read_bytes()).hexdigest()
    assert _eegmmidb._checksums()[NAME] == digest


def test_a_file_is_downloaded_once_with_progress(mirror, tmp_path, capsys):
    for _ in range(2):
        study = fetch_eegmmidb(1, 2, data_home=tmp_path / "new", base_url=mirror.url)
        assert study.recordings[0].ch_names == ["O1"]
    assert (mirror.asked, files_in(tmp_path / "new")) == ([f"/{NAME}"], [NAME])
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"body": simulated()[::-1]}, "checksum"),
        ({"body": simulated()[:600]}, "Could not download"),
        ({"status": 404}, "Could not download.*404"),
    ],
)
def test_a_failed_download_leaves_no_file(mirror, tmp_path, fault, message):
    vars(mirror).update(fault)
    with pytest.raises(OSError, match=message):
        fetch_eegmmidb(1, 2, data_home=tmp_path, base_url=mirror.url)
    assert files_in(tmp_path) == []


def test_being_offline_is_explained(tmp_path):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(ConnectionError, match=r"S001R02\.edf.*offline"):
            fetch_eegmmidb(1, 2, data_home=tmp_path, base_url=url)
    assert files_in(tmp_path) == []


def test_download_false_asks_for_nothing(mirror, tmp_path):
    with pytest.raises(FileNotFoundError, match=r"S001R02\.edf"):
        fetch_eegmmidb(1, 2, data_home=tmp_path, download=False, base_url=mirror.url)
    assert mirror.asked == []


def test_recordings_of_two_rates_get_no_single_sfreq(tmp_path):
    (tmp_path / "S001R03.edf").write_bytes(simulated(160))
    (tmp_path / "S088R03.edf").write_bytes(simulated(128))
    with pytest.raises(ValueError, match=r"S088R03\.edf at 128 Hz"):
        fetch_eegmmidb([1, 88], 3, data_home=tmp_path, download=False)


@pytest.mark.parametrize(("subjects", "runs"), [(0, 1), (110, 1), (1, 15), ([], 1), ([1, 1], 1)])
def test_numbers_outside_the_data_set_are_refused(tmp_path, subjects, runs):
    with pytest.raises(ValueError, match=r"subjects|runs"):
        fetch_eegmmidb(subjects, runs, data_home=tmp_path, download=False)
