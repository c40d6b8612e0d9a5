# `make demo` and `make test` need only Python 3.11 to 3.14, and make.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable

CHECK_PYTHON := $(PYTHON) -c 'import sys; (3, 11) <= sys.version_info[:2] <= (3, 14) or sys.exit("Tempo Atlas needs \
Python 3.11 to 3.14, and this is %d.%d. Name another, as in: make PYTHON=python3.13" % sys.version_info[:2])'

.PHONY: demo refresh publish await-site test test-all test-oldest lint bench docs validation

demo: .venv/.demo
	$(BIN)/tempo-atlas demo --world

refresh: .venv/.product
	$(BIN)/tempo-atlas refresh $(or $(ARGS),--source open)

# What the workflow runs; docs/publishing.md has its settings.
publish await-site: .venv/.product
	$(BIN)/python -m tempo_atlas.pipelines.github_pages $@

test: .venv/.dev
	$(BIN)/python -m pytest --numprocesses 2 --dist loadgroup -m "not slow" $(ARGS)

test-all: .venv/.dev .venv/oldest-client
	$(BIN)/python -m pytest --numprocesses 2 --dist loadgroup $(ARGS)

# In an environment of its own, with every library at the lower bound that pyproject.toml gives.
test-oldest:
	@$(CHECK_PYTHON)
	$(PYTHON) -m venv .venv-oldest
	sed -nE 's/^ +"([a-z0-9-]+)[^>]*>=([0-9.]+).*/\1==\2/p' pyproject.toml > .venv-oldest/lowest.txt
	.venv-oldest/bin/python -m pip install --quiet --constraint .venv-oldest/lowest.txt --editable ".[dev]"
	.venv-oldest/bin/python -m pytest --numprocesses 2 --dist loadgroup $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/basedpyright
	$(BIN)/check-jsonschema --builtin-schema vendor.github-workflows .github/workflows/*.yml

bench: .venv/.bench
	$(BIN)/python benchmarks/run.py $(ARGS)

docs: .venv/.product
	$(BIN)/python docs/tools/table_reference.py

validation: .venv/.product
	$(BIN)/python docs/tools/validation.py

$(BIN)/python:
	@$(CHECK_PYTHON)
	$(PYTHON) -m venv .venv

# The oldest DuckDB that docs/sql.md names. A Python for which it has no wheel skips that test.
.venv/oldest-client: | $(BIN)/python
	-$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps --only-binary :all: --target $@ "duckdb==1.1.*"

.venv/.product: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv; the first time takes a minute or two."
	$(INSTALL) .
	@touch $@

.venv/.demo .venv/.dev .venv/.bench: .venv/.%: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv; the first time takes a minute or two."
	$(INSTALL) ".[$*]"
	@touch $@ .venv/.product
