"""`fer` on `dask scheduler` and `dask worker`, which each test starts on loopback."""

import json
import os
import shutil
import socket
import subprocess
import threading
from pathlib import Path
from types import SimpleNamespace

import pytest

import sim
from sim.runs import cluster as dask_workers

distributed = pytest.importorskip("distributed")

LONG = ["fer", "--code", "tanner", "--points", "0.02", "--min-errors", "1e9", "--json"]
LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(start, wait_until, tmp_path):
    scheduler = start("dask", "scheduler", "--port", 0, "--scheduler-file", "at.json", *LOCAL)
    file = tmp_path / "at.json"
    wait_until(lambda: file.is_file() and file.read_text().rstrip().endswith("}"))
    address = json.loads(file.read_text())["address"]

    def add_worker(**options):
        flags = ["--nthreads", 1, "--no-nanny", "--local-directory", tmp_path, *LOCAL]
        with distributed.Client(address) as client:
            before = len(client.nthreads())
            worker = start("dask", "worker", address, *flags, **options)
            client.wait_for_workers(before + 1, timeout=120)
        return worker

    def await_counts():
        wait_until(lambda: list(tmp_path.glob("o/progress/*.npz")))

    return SimpleNamespace(
        scheduler=scheduler,
        address=address,
        flags=["--scheduler", address, "--out", "o"],
        add_worker=add_worker,
        await_counts=await_counts,
    )


def counts(result):
    return [point | {"seconds": 0} for point in result["curves"][0]["points"]]


@pytest.mark.slow
def test_losing_a_worker_changes_no_count(qclift, start, wait_until, cluster):
    doomed, _ = cluster.add_worker(), cluster.add_worker()
    flags = [*LONG, "--max-frames", "1.2e8"]
    with distributed.Client(cluster.address) as client:
        run = start("gen", *flags, *cluster.flags, stdout=subprocess.PIPE)
        cluster.await_counts()
        # A worker can be between tasks at any one instant, and the kill must find both busy.
        wait_until(lambda: all(client.processing().values()))
        doomed.kill()
    output = run.communicate(timeout=300)[0]
    assert run.returncode == 0
    assert counts(json.loads(output)) == counts(qclift(*flags).json)


def test_losing_the_last_worker_is_said_and_keeps_the_counts(qclift, cluster, monkeypatch):
    monkeypatch.setattr(dask_workers, "WORKER_WAIT_SECONDS", 0.5)
    worker = cluster.add_worker()
    threading.Thread(target=lambda: (cluster.await_counts(), worker.kill()), daemon=True).start()
    run = qclift(*LONG, "--max-frames", "1e12", *cluster.flags)
    warning, kept, error = run.err.splitlines()[-3:]
    assert run.status == 2
    assert warning.endswith("has lost its last worker; waiting 0.5 s for one")
    assert "the same command resumes" in kept
    assert "error" in error
    assert "`dask worker`" in error
    assert list(Path("o").glob("progress/*.npz"))


def test_a_lost_scheduler_gets_no_traceback(start, cluster):
    cluster.add_worker()
    run = start("gen", *LONG, "--max-frames", "1e12", *cluster.flags, stderr=subprocess.PIPE)
    cluster.await_counts()
    cluster.scheduler.kill()
    lines = run.communicate(timeout=120)[1].splitlines()
    assert run.returncode == 2
    assert lines[-1] == f"qclift: error: lost the Dask scheduler at {cluster.address}"
    assert [line for line in lines if not line.startswith("qclift: ") and line[-3:] != "..."] == []


def test_a_worker_of_another_version_is_refused(qclift, cluster, tmp_path):
    other = shutil.copytree(Path(sim.__file__).parent, tmp_path / "other" / "sim")
    (other / "model.py").write_text((other / "model.py").read_text() + "# changed\n")
    cluster.add_worker(env=os.environ | {"PYTHONPATH": str(other.parent)})
    run = qclift(*LONG, "--max-frames", 1000, *cluster.flags)
    assert run.status == 2
    assert "has another version of qclift" in run.err


def test_one_that_joins_later_refuses_its_tasks():
    with pytest.raises(dask_workers.ToolError, match="another version"):
        dask_workers._run_batch("another digest", print, None, [()])


def test_an_absent_scheduler_is_named(qclift, monkeypatch):
    monkeypatch.setattr(dask_workers, "CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        run = qclift(*LONG, "--scheduler", f"tcp://127.0.0.1:{reserved.getsockname()[1]}")
    assert run.status == 2
    assert "cannot reach a Dask scheduler" in run.err


@pytest.mark.slow
def test_a_design_on_a_cluster_is_the_one_on_this_machine(qclift, cluster):
    cluster.add_worker()
    flags = ["build", "--code", "design:64,1/2", "--iterations", 8, "--effort", 0.02, "--json"]
    assert qclift(*flags, *cluster.flags).json == qclift(*flags).json
