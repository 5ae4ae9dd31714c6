"""A full disk, Ctrl-C or a closed pipe leaves the previous output whole."""

import json
import os
import signal
import time
from pathlib import Path

import pytest

from tests.robustness.commands import start

SHOP = Path(__file__).parents[2] / "nets" / "machine-shop.yaml"
SHORT = ("simulate", SHOP, "--until", 300, "--warmup", 0, "--replications", 20)


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        ((*SHORT, "-o"), "result.xlsx"),
        ((*SHORT, "--trace"), "trace.parquet"),
        ((*SHORT, "--trace"), "trace.xes"),
        (("render", SHOP, "-o"), "shop.svg"),
    ],
)
def test_a_full_disk(tmp_path, arguments, name):
    (previous := tmp_path / name).write_text("previous")
    process = start(*arguments, previous, caps={"RLIMIT_FSIZE": 600})
    message = process.communicate()[1]
    assert process.returncode == 1
    assert "too large" in message
    assert "Traceback" not in message
    assert (list(tmp_path.iterdir()), previous.read_text()) == ([previous], "previous")


def test_ctrl_c(tmp_path):
    (previous := tmp_path / "trace.csv").write_text("previous")
    process = start("simulate", SHOP, "--until", 1e12, "--trace", previous)
    while process.poll() is None and not any(map(written_to, tmp_path.glob(".*"))):
        time.sleep(0.02)
    process.send_signal(signal.SIGINT)
    assert process.communicate()[1].strip() == "error: interrupted"
    assert process.returncode == 130
    assert (list(tmp_path.iterdir()), previous.read_text()) == ([previous], "previous")


def written_to(path):
    try:
        return path.stat().st_size > 0
    except FileNotFoundError:
        return False


def test_a_closed_pipe_still_gets_the_file_written(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    process = start(*SHORT, "-o", tmp_path / "result.json", stdout=writer)
    os.close(writer)
    assert process.communicate()[1] == ""
    assert "availability" in json.loads((tmp_path / "result.json").read_text())["measures"]


def test_two_processes_fill_one_cache(tmp_path):
    environment = os.environ | {"PETRIMAINT_CACHE": str(tmp_path)}
    both = [start(*SHORT, "--json", env=environment) for _ in range(2)]
    first, second = (json.loads(process.communicate()[0])["measures"] for process in both)
    assert first == second
    assert [path.suffix for path in tmp_path.iterdir()] == [".kernel"]
