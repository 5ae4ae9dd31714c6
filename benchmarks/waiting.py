"""The rows that time the `petrimaint` command by the clock on the wall, as its user waits."""

import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.against_peers import FLEET
from benchmarks.bench import ROOT, Bench, Line, RowError, figure, run_json, verdict
from benchmarks.scaling import LEEWAY

SIMULATE = (sys.executable, "-m", "petrimaint", "simulate", "--json", "--seed", 1)


def two_workers(bench: Bench) -> Iterator[Line]:
    work, target = "two workers on the fleet", "at least 1.7 × one"
    if (os.cpu_count() or 1) < 2:
        yield Line(work, "this machine has one core", target, "not measured")
        return

    def program(workers: int) -> dict:
        command = [*SIMULATE, FLEET, "--replications", bench.size(100), "--workers", workers]
        run = run_json(command, pinned=False)
        return run | {"seconds": run["seconds"]["run"]}

    runs = bench.in_turns({workers: partial(program, workers) for workers in (1, 2)})
    if runs[1][0]["measures"] != runs[2][0]["measures"]:
        raise RowError("one worker and two give different measures")
    one, two = (runs[workers].median("seconds") for workers in (1, 2))
    measured = f"{figure(one / two)} ×: {figure(two)} s against {figure(one)} s"
    yield Line(work, measured, target, verdict(one >= 1.7 * two))


def _edit_and_run(path: Path, old: str, new: str) -> tuple[float, dict]:
    """Seconds from saving the file to the measures of two simulated years."""
    path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    began = time.perf_counter()
    command = [*SIMULATE, path.with_name("fleet.yaml"), "--replications", 2]
    run = run_json(command, PETRIMAINT_CACHE=path.with_name("cache"))
    return time.perf_counter() - began, run["measures"]


def _edit_twice() -> dict:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(shutil.copytree((ROOT / FLEET).parent, Path(scratch, "fleet")))
        # The cache starts empty, so the whole net is compiled.
        rule, before = _edit_and_run(folder / "unit.yaml", ">= modules", "> modules")
        parameter, after = _edit_and_run(folder / "data.yaml", "lead_time: 720", "lead_time: 100")
    if not after["availability"]["mean"] > before["availability"]["mean"]:
        raise RowError("a shorter lead time did not raise the availability")
    return {"rule": rule, "parameter": parameter}


def edit_to_result(bench: Bench) -> Iterator[Line]:
    runs = bench.in_turns({"edits": _edit_twice})["edits"]
    for key, work, most in (
        ("rule", "from editing the fleet to a result, whole process", 5),
        ("parameter", "… when only a parameter changed", 1),
    ):
        seconds = runs.median(key)
        yield Line(
            work, f"{figure(seconds)} s", f"about {most} s", verdict(seconds <= most * LEEWAY)
        )
