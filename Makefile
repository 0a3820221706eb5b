PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: run test quick lint bench figures

run: $(VENV)/.has-netsim
	$(BIN)/python -m netsim scenarios/edge_offload.toml

test: $(VENV)/.has-dev
	$(BIN)/pytest -n auto --dist worksteal

quick: $(VENV)/.has-dev
	$(BIN)/pytest -n auto --dist worksteal -m "not slow"

lint: $(VENV)/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.has-bench
	$(BIN)/python tests/benchmarks/bench.py

figures: $(VENV)/.has-netsim
	$(BIN)/python -m docs.generate

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-netsim: setup.cfg | $(BIN)/python
	$(BIN)/pip install --quiet -e .
	touch $@

$(VENV)/.has-%: setup.cfg | $(BIN)/python
	$(BIN)/pip install --quiet -e '.[$*]'
	touch $@
