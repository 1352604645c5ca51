PYTHON ?= python3
BIN := .venv/bin
PANELS := tests/deploy/panels
# The tests start many processes, and each would compile every module anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint install dashboards node-packages

demo: .venv/installed
	$(BIN)/turbine-monitor demo $(ARGS)

test: .venv/installed-dev
	$(BIN)/pytest -n auto --dist loadgroup $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

install: .venv/installed

dashboards: .venv/installed-dev
	$(BIN)/python -m deploy.grafana.source

# Grafana's own library, for the tests of the dashboards. They skip without it. Needs Node 18 or later.
node-packages: $(PANELS)/node_modules/.package-lock.json

$(PANELS)/node_modules/.package-lock.json: $(PANELS)/package-lock.json
	cd $(PANELS) && npm ci

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --editable '.[dev]'
	@touch $@ .venv/installed
