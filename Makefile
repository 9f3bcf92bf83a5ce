PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
INSTALL = $(BIN)/python -m pip install --quiet --constraint requirements.lock --editable

.PHONY: demo open docs test lowest lint bench lock

demo: $(VENV)/.product
	$(BIN)/regenpoint solve src/regenpoint/examples/oil-delivery.yaml \
		--set 'repair=lognormal(mean=10, cv=1.2)'

open: $(VENV)/.workbench
	@$(BIN)/regenpoint open $(MODEL)

docs: $(VENV)/.docs
	$(BIN)/sphinx-build --quiet docs site
	@echo "The manual is in site/index.html"

test: $(VENV)/.dev
	$(BIN)/pytest -q -n auto

# Every command once, with each dependency at its lower bound.
lowest: $(VENV)/.dev
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(VENV)/lowest
	$(BIN)/uv pip install --quiet --python $(VENV)/lowest --resolution lowest-direct .
	$(VENV)/lowest/bin/python .ci/smoke.py

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# An installed package has its bytecode, so a checkout gets it too before it is timed.
bench: $(VENV)/.dev
	$(BIN)/python -m compileall -q src
	$(BIN)/python benchmarks/run.py $(ONLY)

lock: $(VENV)/.dev
	$(BIN)/uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file requirements.lock

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml requirements.lock | $(BIN)/python
	$(INSTALL) .
	touch $@

$(VENV)/.workbench $(VENV)/.docs: $(VENV)/.%: pyproject.toml requirements.lock | $(BIN)/python
	$(INSTALL) '.[$*]'
	touch $@ $(VENV)/.product

$(VENV)/.dev: pyproject.toml requirements.lock | $(BIN)/python
	$(INSTALL) '.[dev]'
	touch $@ $(VENV)/.product
