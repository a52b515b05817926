"""Real worker processes, signals, and a real Dask cluster on loopback."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from simulation.counting import counts
from turbomimo.simulation import Results, Scenario, simulate, workers

RUN = {"receivers": "full-list,mmse-pic", "snr": "3,6", "frames": 60_000, "frame_errors": 2000}
# Saving after every batch, and small batches, leave a wide window to interrupt on any machine.
LAUNCH = """
import sys
from turbomimo.commands import main
from turbomimo.simulation import schedule, sweep
sweep.SAVE_SECONDS, schedule.BATCH_SECONDS = 0, 0.02
sys.exit(main())
"""


@pytest.fixture(scope="module")
def expected():
    return counts(simulate(**RUN, workers=1))


@pytest.fixture
def start(tmp_path):
    """Starts Python in its own process group, and ends the group after the test."""
    started = []

    def start(*words):
        options = {"cwd": tmp_path, "stderr": subprocess.PIPE, "text": True}
        started.append(
            subprocess.Popen([sys.executable, *words], start_new_session=True, **options)
        )
        return started[-1]

    yield start
    for process in started:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()


def wait_for(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def start_midway(start, path, *words):
    """A running `simulate` that has saved some of its frames."""
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in RUN.items()]
    process = start("-c", LAUNCH, "simulate", *flags, "-q", "-o", path, *words)
    wait_for(lambda: path.exists() and sum(p.frames for p in Results.load(path).points) > 3000)
    return process


@pytest.mark.parametrize("how", ["ctrl-c", "kill -9"])
def test_a_stopped_run_resumes_to_the_same_counts(start, tmp_path, expected, how):
    path = tmp_path / "run.json"
    process = start_midway(start, path, "--workers=2")
    if how == "ctrl-c":
        os.killpg(process.pid, signal.SIGINT)
    else:
        process.kill()
    # The workers share this pipe, so it closes only once they have gone too.
    message = process.communicate(timeout=60)[1]
    if how == "ctrl-c":
        assert process.returncode == 130
        assert message == f"turbomimo: interrupted; the same command resumes {path}\n"
    assert counts(Results.load(path)) != expected
    assert counts(simulate(**RUN, output=path, workers=3)) == expected
    assert os.listdir(tmp_path) == ["run.json"]


def test_local_workers_have_one_blas_thread_and_their_death_is_reported():
    with workers.open_workers(Scenario(), 2) as team:
        threads = team.submit(lambda _: os.environ["OPENBLAS_NUM_THREADS"])
        assert threads.result(60) == "1"
        doomed = team.submit(lambda _: os._exit(1))
        doomed.exception(60)
        with pytest.raises(RuntimeError, match="worker process died"):
            workers.finished([doomed])


@pytest.fixture
def cluster(start, tmp_path):
    """The address of a scheduler, its process, and those of two workers."""
    pytest.importorskip("distributed")
    file = tmp_path / "scheduler.json"
    shared = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
    shared += [f"--scheduler-file={file}"]
    scheduler = start("-m", "distributed.cli.dask_scheduler", "--port=0", *shared)
    without_gnuradio = "import sys; sys.modules['gnuradio'] = None; "
    launch = without_gnuradio + "from distributed.cli.dask_worker import main; main()"
    team = [start("-c", launch, "--nthreads=1", "--no-nanny", *shared) for _ in range(2)]
    for worker in team:
        assert any("Registered to" in line for line in worker.stderr)
    return json.loads(Path(file).read_text())["address"], scheduler, team


def test_dask_survives_a_killed_worker_and_reports_a_lost_scheduler(
    start, tmp_path, cluster, expected
):
    address, scheduler, team = cluster
    process = start_midway(start, tmp_path / "run.json", "--scheduler", address)
    team[0].kill()
    assert counts(Results.load(tmp_path / "run.json")) != expected
    assert process.wait(100) == 0
    assert counts(Results.load(tmp_path / "run.json")) == expected

    process = start_midway(start, tmp_path / "cut.json", "--scheduler", address)
    scheduler.kill()
    assert "lost the Dask scheduler" in process.communicate(timeout=100)[1]
    assert process.returncode == 2
    assert counts(simulate(**RUN, output=tmp_path / "cut.json", workers=1)) == expected
