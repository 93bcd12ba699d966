PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps
LOCK := $(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate

.PHONY: install run test test-slow test-browser test-slurm lint bench lock

install: .venv/run.installed

.venv/run.installed: requirements/run.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "minwork needs Python 3.11 or later: make PYTHON=/path/to/python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(PIP) -r requirements/run.lock
	$(PIP) --no-build-isolation --editable .
	touch $@

.venv/%.installed: requirements/%.lock .venv/run.installed
	$(PIP) -r $<
	touch $@

run: install
	$(BIN)/minwork sweep config.yaml --cores $(CORES)

test: .venv/dev.installed
	$(BIN)/pytest -n 2

test-slow test-browser test-slurm: test-%: .venv/dev.installed
	$(BIN)/pytest -m $*

lint: .venv/dev.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/bench.installed
	$(BIN)/python -m benchmarks

lock: .venv/dev.installed
	$(LOCK) pyproject.toml --group build -o requirements/run.lock
	$(LOCK) --group dev -c requirements/run.lock -o requirements/dev.lock
	$(LOCK) --group bench -c requirements/run.lock -o requirements/bench.lock
