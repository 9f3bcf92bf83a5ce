import itertools
import operator
import os
import signal
import socket

import pytest

from regenpoint import InputError, SolverError, example
from regenpoint.methods.workers import open_workers
from regenpoint.studies import points

GRIDS = {"pumps": "2:4", "pump.seal.repair.mean": "2:20:16", "wage": [0, 60]}


@pytest.fixture(autouse=True)
def small_tasks(monkeypatch):
    monkeypatch.setattr(points, "_MOST_IN_TASK", 4)


def swept(path, **keywords):
    example("pump-station").sweep(GRIDS, csv=path, **keywords)
    return path.read_bytes()


def test_local_cores_write_the_same_bytes(tmp_path):
    assert swept(tmp_path / "two.csv", jobs=2) == swept(tmp_path / "one.csv")


def test_outcomes_come_in_order_from_endless_tasks_and_errors_come_through():
    with open_workers(jobs=2) as workers:
        sums = workers.map(operator.add, 100, itertools.count())
        assert list(itertools.islice(sums, 20)) == list(range(100, 120))
        with pytest.raises(ZeroDivisionError):
            list(workers.map(operator.truediv, 1, [1, 0]))


def test_a_cluster_that_loses_a_worker_writes_the_same_bytes(tmp_path):
    distributed = pytest.importorskip("distributed")
    with (
        pytest.importorskip("dask.config").set({"distributed.comm.timeouts.connect": "3s"}),
        distributed.LocalCluster(
            host="127.0.0.1",
            dashboard_address=None,
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            local_directory=tmp_path,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        alive, stopped = list(client.run(os.getpid).values()), []

        def stop_a_worker_in_mid_run(share):
            if share > 0.3 and not stopped:
                stopped.append(share)
                os.kill(alive[0], signal.SIGKILL)

        address = cluster.scheduler_address
        spread = swept(
            tmp_path / "cluster.csv", scheduler=address, progress=stop_a_worker_in_mid_run
        )
    assert stopped[0] < 0.5
    assert spread == swept(tmp_path / "here.csv")


def test_a_scheduler_that_does_not_answer_is_refused_and_the_old_file_kept(
    cli, air, tmp_path, monkeypatch
):
    pytest.importorskip("distributed")
    monkeypatch.setattr("regenpoint.methods.workers._CONNECT_SECONDS", 0.3)
    (tmp_path / "a.csv").write_text("good")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        outcome = cli(
            "sweep", air, "--vary", "K0=1", "--csv", tmp_path / "a.csv", "--scheduler", address
        )
    assert outcome.status == 2
    assert "cannot reach a Dask scheduler" in outcome.err
    assert (tmp_path / "a.csv").read_text() == "good"


@pytest.mark.parametrize(
    ("keywords", "message"),
    [({"jobs": 0}, "1 or more"), ({"jobs": 2, "scheduler": "x"}, "not both")],
)
def test_bad_choices_of_workers_are_refused(unit, keywords, message):
    with pytest.raises(InputError, match=message):
        unit().sweep({"m": [1]}, **keywords)


def test_a_scheduler_that_is_lost_between_tasks_is_reported(tmp_path):
    distributed = pytest.importorskip("distributed")
    where = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    with (
        distributed.LocalCluster(n_workers=0, **where) as cluster,
        open_workers(scheduler=cluster.scheduler_address) as workers,
    ):
        workers._client.close()  # as Dask does when the scheduler stays away
        with pytest.raises(SolverError, match="connection to the scheduler was lost"):
            workers._submit()
        with pytest.raises(SolverError, match="connection to the scheduler was lost"):
            list(workers.map(operator.add, 1, [1, 2]))
