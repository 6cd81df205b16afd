PYTHON ?= python3
BIN := .venv/bin
FROM ?= wheel

.PHONY: demo test lint bench check-install

demo: .venv/.installed
	$(BIN)/offbalance demo

test: .venv/.installed-dev
	$(BIN)/pytest -q -n auto

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.installed-dev
	$(BIN)/python -m benchmarks

# FROM=git installs by URL; FROM=lowest runs the tests at the dependencies' lower bounds.
check-install: .venv/.installed-dev
	$(BIN)/python .ci/check_install.py $(FROM)

.venv/.installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/.installed-dev: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@ .venv/.installed
