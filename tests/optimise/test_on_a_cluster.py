import socket

import pytest

from tests.optimise.cases import AGE, BRIEF_FLAGS, answer, run

distributed = pytest.importorskip("distributed")

pytestmark = pytest.mark.slow


def test_a_cluster_gives_the_local_answer():
    words = ["optimise", AGE, *BRIEF_FLAGS]
    local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        found = answer(*words, "--cluster", cluster.scheduler_address)
        assert cluster.scheduler.n_tasks >= found["evaluations"]
    assert found["rows"] == answer(*words)["rows"]


def test_an_unreachable_scheduler():
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        outcome = run("optimise", AGE, "--cluster", address)
    assert outcome.exit_code == 2
    assert address in outcome.stderr
