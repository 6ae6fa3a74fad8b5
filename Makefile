PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-quick test-slow test-toolchain lint bench accuracy soak openapi

run: .venv/.installed
	$(BIN)/fadestat serve

test: .venv/.installed-dev
	$(BIN)/pytest -n 2 --dist loadfile -m "not slow and not toolchain"

test-quick: .venv/.installed-dev
	$(BIN)/pytest -n 2 --dist loadfile -m "not slow and not processes" --ignore tests/web --ignore tests/toolchain --ignore tests/release

test-slow: .venv/.installed-dev
	$(BIN)/pytest -n 2 --dist loadfile -m slow

# Builds a wheel, generates clients, and runs Schemathesis. Needs git, npm and Java: see .ci/run.
test-toolchain: .venv/.installed-dev
	$(BIN)/pytest -n 2 --dist loadfile -m toolchain

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.installed-bench
	$(BIN)/python -m tests.benchmarks.speed

accuracy: .venv/.installed-dev
	$(BIN)/python -m tests.benchmarks.accuracy

soak: .venv/.installed-dev
	$(BIN)/python -m tests.benchmarks.soak

openapi: .venv/.installed
	$(BIN)/fadestat openapi -o openapi.json

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "fadestat needs Python 3.11 or later: try make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[maps]'
	touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ .venv/.installed

.venv/.installed-bench: .venv/.installed-dev
	$(BIN)/python -m pip install --quiet --editable '.[bench]'
	touch $@
