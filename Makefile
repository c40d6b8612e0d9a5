# `make demo` and `make test` need only Python 3.11 or later, and make.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable

.PHONY: demo refresh test test-oldest lint bench docs validation

demo: .venv/.product
	$(BIN)/tempo-atlas demo

refresh: .venv/.product
	$(BIN)/tempo-atlas refresh $(or $(ARGS),--source open)

test: .venv/.dev
	$(BIN)/python -m pytest --numprocesses 2 --dist loadgroup $(ARGS)

# In an environment of its own, with every library at the lower bound that pyproject.toml gives.
test-oldest:
	$(PYTHON) -m venv .venv-oldest
	sed -nE 's/^ +"([a-z0-9-]+)[^>]*>=([0-9.]+).*/\1==\2/p' pyproject.toml > .venv-oldest/lowest.txt
	.venv-oldest/bin/python -m pip install --quiet --constraint .venv-oldest/lowest.txt --editable ".[dev]"
	.venv-oldest/bin/python -m pytest --numprocesses 2 --dist loadgroup $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/basedpyright

bench: .venv/.bench
	$(BIN)/python benchmarks/run.py $(ARGS)

docs: .venv/.product
	$(BIN)/python docs/tools/table_reference.py

validation: .venv/.product
	$(BIN)/python docs/tools/validation.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv; the first time takes a minute or two."
	$(INSTALL) .
	@touch $@

.venv/.dev .venv/.bench: .venv/.%: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv; the first time takes a minute or two."
	$(INSTALL) ".[$*]"
	@touch $@ .venv/.product
