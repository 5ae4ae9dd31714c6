PYTHON ?= python3
BIN := .venv/bin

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
	$(BIN)/python -m benchmarks $(ARGS)

.venv/installed: pyproject.toml
	test -d .venv || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -e .
	touch $@

.venv/dev-installed: pyproject.toml
	test -d .venv || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --no-compile -e ".[dev]"
	touch $@ .venv/installed
