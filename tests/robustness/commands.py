"""Runs the command in this process, or in one with caps on what it may use."""

import json
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from petrimaint.cli.main import app


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def answer(*arguments):
    done = run(*arguments, "--json")
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


def refusal(*arguments):
    """The first error."""
    done = run(*arguments, "--json")
    assert done.exit_code == 2, done.output
    return json.loads(done.stdout)["errors"][0]


def start(*arguments, caps=None, **options):
    """`caps` maps the names of resource limits, such as RLIMIT_AS, to their values."""
    resource = pytest.importorskip("resource", reason="caps need a POSIX system")
    caps = {"RLIMIT_CPU": 30} | (caps or {})
    lines = [
        "import resource, signal",
        *(f"resource.setrlimit({getattr(resource, k)}, ({v}, {v}))" for k, v in caps.items()),
        # What a background job starts would otherwise ignore Ctrl-C.
        "signal.signal(signal.SIGINT, signal.default_int_handler)",
        "from petrimaint.cli.main import main",
        "main()",
    ]
    command = [sys.executable, "-B", "-c", "\n".join(lines), *map(str, arguments)]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    return subprocess.Popen(command, **options)
