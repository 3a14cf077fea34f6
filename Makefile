PYTHON ?= python3
JOBS ?= 2
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: demo test lint parity

# A comparison on generated data, and its leaderboard.
demo: .venv/demo-installed
	$(BIN)/retime compare demo --out out/demo --jobs $(JOBS)

# Tests of the real benchmarks run if RETIME_DATA names their folder.
test: .venv/all-installed
	$(BIN)/pytest --numprocesses $(JOBS) --dist worksteal

lint: .venv/all-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The neural baselines and DYNOTEARS against their authors' results.
parity: .venv/all-installed
	$(BIN)/python benchmarks/parity.py

# `make results-linear` runs comparisons/linear.toml into comparisons/linear/.
# With ONLY='retimecausal em', it refits those methods' and imputers' rows, and keeps the others.
results-%: .venv/all-installed
	$(BIN)/retime compare comparisons/$*.toml --out comparisons/$* --jobs $(JOBS) \
		$(addprefix --only ,$(ONLY))

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/demo-installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[tigramite]'
	touch $@

.venv/all-installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[all,dev]'
	touch $@ .venv/demo-installed
