"""Kills, worker processes, and a Dask cluster on loopback."""

import os
import signal
import subprocess
import sys
import time

import joblib
import numpy as np
import pytest
from distributed import Client, LocalCluster
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skeeg import PSDPCA, BandPower, Epocher, EpochSet
from skeeg.datasets import simulate_alpha
from tests.corpus.files import NAMES, contents, extract, noise, record_of, statuses, write_edf

# It stalls with part of the second table on disk, and waits to be killed.
STALLING = """
import sys, time
import skeeg
from skeeg._studies.corpus import job as _job

write, calls = _job.write_table, []

def stall(path, format, columns, blocks):
    write(path, format, columns, blocks)
    calls.append(path)
    if len(calls) == 2:
        path.write_bytes(path.read_bytes()[:200])
        print("stalled", flush=True)
        time.sleep(120)

_job.write_table = stall
skeeg.extract_features(sys.argv[2:], skeeg.BandPower(100), out_dir=sys.argv[1], progress=False)
"""


@pytest.fixture
def paths(tmp_path):
    return [write_edf(tmp_path / f"{index}.edf", seed=index) for index in range(6)]


def tables(outcomes):
    return [outcome.table.read_bytes() for outcome in outcomes]


def makers(outcomes):
    return {record_of(outcome.table)["made_by"]["pid"] for outcome in outcomes}


def test_a_killed_run_leaves_whole_tables_and_resumes(paths, tmp_path):
    out = tmp_path / "out"
    command = [sys.executable, "-c", STALLING, out, *paths]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "stalled\n"
        finally:
            process.kill()
    assert [path.name for path in out.glob("*.csv")] == ["0.csv"]
    assert len(list(out.glob(".*/*"))) == 1

    outcomes = extract(paths, BandPower(100), out)
    assert statuses(outcomes) == ["skipped"] + ["written"] * 5
    assert makers(outcomes[:1]) == {process.pid}
    assert tables(outcomes) == tables(extract(paths, BandPower(100), tmp_path / "unbroken"))
    assert len(contents(out)) == 12


def test_worker_processes_give_the_same_tables_and_pass_on_warnings(paths, tmp_path):
    write_edf(paths[0], noise() * [[0], [1], [1]])
    pca = PSDPCA(100, ch_names=NAMES).fit(Epocher(100).transform(noise()))
    with pytest.warns(UserWarning, match="flat signal in channel C3"):
        outcomes = extract(paths, pca, tmp_path / "out", n_jobs=2)
    assert os.getpid() not in makers(outcomes)
    assert statuses(extract(paths, pca, tmp_path / "out")) == ["skipped"] * 6
    assert tables(outcomes[1:]) == tables(extract(paths[1:], pca, tmp_path / "serial"))


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    # The scheduler serves a few HTTP routes even without a dashboard.
    web = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, scheduler_kwargs=web, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


def workers(client):
    client.wait_for_workers(2, timeout=60)
    return set(client.run(os.getpid).values())


def then(func):
    return make_pipeline(BandPower(100), FunctionTransformer(func, feature_names_out="one-to-one"))


def test_both_workers_of_a_dask_cluster_make_tables(client, paths, tmp_path):
    (met := tmp_path / "met").mkdir()

    def meet(X):  # Neither worker can finish alone.
        (met / str(os.getpid())).touch()
        deadline = time.monotonic() + 60
        while len(list(met.iterdir())) < 2 and time.monotonic() < deadline:
            time.sleep(0.02)
        return X

    pids = workers(client)
    with joblib.parallel_config(backend="dask"):
        outcomes = extract(paths, then(meet), tmp_path / "out")
    assert makers(outcomes) == pids
    assert tables(outcomes) == tables(extract(paths, BandPower(100), tmp_path / "local"))


def test_a_grid_search_runs_on_the_cluster_with_the_same_scores(client):
    eeg = simulate_alpha(12, duration=8, ch_names=["O1", "O2"], random_state=0)
    search = GridSearchCV(
        make_pipeline(Epocher(128), BandPower(128, log=True), LogisticRegression()),
        {"epocher__length": [2, 4]},
        scoring=lambda model, X, y: {"p": model.predict_proba(X)[0, 0], "pid": os.getpid()},
        refit=False,
        cv=2,
    )
    local = search.fit(eeg.data, eeg.labels).cv_results_
    with joblib.parallel_config(backend="dask"):
        remote = search.fit(eeg.data, eeg.labels).cv_results_
    assert {*remote["split0_test_pid"], *remote["split1_test_pid"]} <= workers(client)
    np.testing.assert_allclose(remote["mean_test_p"], local["mean_test_p"], rtol=1e-9)


def test_the_loss_of_a_worker_loses_no_table(client, paths, tmp_path):
    victim, pids = tmp_path / "victim", workers(client)

    def die_once(X):
        if len(X) > 1 and os.getpid() in pids:  # while the table is open
            try:
                with victim.open("x") as file:
                    file.write(str(os.getpid()))
            except FileExistsError:
                return X
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        return X

    with joblib.parallel_config(backend="dask"):
        outcomes = extract(paths, then(die_once), tmp_path / "out")
    assert int(victim.read_text()) in pids - workers(client) - makers(outcomes)
    assert tables(outcomes) == tables(extract(paths, BandPower(100), tmp_path / "local"))
    assert len(contents(tmp_path / "out")) == 12


def test_a_cluster_of_one_thread_still_does_the_work(paths, tmp_path):
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    web = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=0, scheduler_kwargs=web, **options) as cluster,
        Client(cluster, set_as_default=False) as late,
        joblib.parallel_config(backend="dask", client=late),
    ):
        cluster.scale(1)
        assert os.getpid() not in makers(extract(paths, BandPower(100), tmp_path / "out"))


@pytest.mark.parametrize("backend", ["loky", "threading", "dask"])
def test_an_epoch_set_gives_the_same_scores_on_any_workers(client, paths, tmp_path, backend):
    epochs = EpochSet(paths, labels=[0, 1] * 3, cache=tmp_path / "cache")
    search = GridSearchCV(
        make_pipeline(BandPower(100, log=True), LogisticRegression()),
        {"bandpower__bands": [["alpha"], None]},
        scoring="neg_log_loss",
        cv=3,
    )
    expected = search.fit(np.asarray(epochs), epochs.y).cv_results_["mean_test_score"]
    with joblib.parallel_config(backend=backend, n_jobs=2):
        found = search.fit(epochs, epochs.y).cv_results_["mean_test_score"]
    np.testing.assert_allclose(found, expected, rtol=1e-9)
