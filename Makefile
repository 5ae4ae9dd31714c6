PYTHON ?= python3
BIN := .venv/bin
# As a plain install does, so that commands start quickly also where Python may not write bytecode.
BYTECODE := $(BIN)/python -m compileall -q petrimaint

.PHONY: test validate lint demo bench

test: lint
	$(BIN)/pytest -q -n auto

validate: .venv/dev-installed
	$(BIN)/pytest -q -n auto -m slow

lint: .venv/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

demo: .venv/installed
	$(BIN)/python examples/demo.py out/demo

# Some rows only: make bench ARGS="--quick shop fleet"
bench: .venv/installed
	$(BYTECODE)
	$(BIN)/python -m benchmarks $(ARGS)

.venv/installed: pyproject.toml
	test -d .venv || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -e .
	$(BYTECODE)
	touch $@

.venv/dev-installed: pyproject.toml
	test -d .venv || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -e ".[dev]"
	$(BYTECODE)
	touch $@ .venv/installed
