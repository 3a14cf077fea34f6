PYTHON ?= python3
JOBS ?= 2
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: demo test lint docs examples check-install parity scoreboard

# The links in the example file, and a report on them.
demo: .venv/demo-installed
	mkdir -p out
	cd out && ../$(BIN)/retime example
	$(BIN)/retime discover out/river.csv --out out/river

# Tests of the real benchmarks run if RETIME_DATA names their folder.
test: .venv/all-installed
	$(BIN)/pytest --numprocesses $(JOBS) --dist worksteal

lint: .venv/all-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The site, in out/site. Any warning fails the build.
docs: .venv/all-installed
	$(BIN)/mkdocs build --strict

# The worked examples' printed output, pictures and notebook. Needs chromium.
examples: .venv/all-installed
	$(BIN)/python scripts/refresh_examples.py
	$(BIN)/python scripts/tutorial_notebook.py

# Both worked examples, from a wheel and from a git URL of the last commit.
check-install:
	PYTHON=$(PYTHON) scripts/check_install.sh

# The default estimator on the development problems, beside the committed figures. Needs RETIME_DATA.
scoreboard: .venv/all-installed
	$(BIN)/python benchmarks/scoreboard --jobs $(JOBS)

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
	$(INSTALL) .
	touch $@

.venv/all-installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[all,dev,docs]'
	touch $@ .venv/demo-installed
