PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test test-lowest lint

demo: $(VENV)/installed
	$(BIN)/ammd-opt exact instances/city.csv -k 6
	$(BIN)/ammd-opt compare instances/city.csv -k 6

test: $(VENV)/installed-dev
	$(BIN)/python -m pytest -q -n logical --maxprocesses 4 --dist loadfile

test-lowest: .venv-lowest/installed
	.venv-lowest/bin/python -m pytest -q -n logical --maxprocesses 4 --dist loadfile \
		-W ignore::DeprecationWarning

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[dev]"
	touch $@ $(VENV)/installed

# Every ">=" in pyproject.toml becomes "==".
.venv-lowest/installed: pyproject.toml
	$(PYTHON) -m venv --clear $(@D)
	grep -oE '"[a-z-]+(\[[a-z]+\])?>=[^"]+"' $< | sed -E 's/"|\[.*\]//g; s/>=/==/' >$(@D)/lowest.txt
	$(@D)/bin/python -m pip install -q -c $(@D)/lowest.txt -e ".[dev]"
	touch $@
