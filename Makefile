PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: run test test-quick test-slow test-toolchain lint bench accuracy soak openapi constraints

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

# Pins the newest versions. The oldest Python chooses them, so that they install on every later one.
constraints:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info[:2] != (3, 11) and "This needs Python 3.11: try make constraints PYTHON=python3.11")'
	scratch=$$(mktemp -d) && trap 'rm -rf "$$scratch"' EXIT && $(PYTHON) -m venv "$$scratch" && \
	"$$scratch/bin/pip" install --quiet --no-compile '.[dev,bench]' && \
	pins=$$("$$scratch/bin/pip" freeze --exclude fadestat) && \
	printf '%s\n' '# The versions that make and the Dockerfile install. Written by `make constraints`.' "$$pins" > constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "fadestat needs Python 3.11 or later: try make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[antennas,climate,maps]'
	touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[dev]'
	touch $@ .venv/.installed

.venv/.installed-bench: .venv/.installed-dev
	$(INSTALL) '.[bench]'
	touch $@
