PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv/lowest
UV := $(BIN)/python -m uv
PYTEST := pytest -q -n auto --maxprocesses 4 --dist loadfile
INSTALL := $(UV) pip install --quiet --compile-bytecode --python $(BIN)/python
LOCK := $(UV) pip compile --quiet --universal --python-version 3.11 --no-annotate \
	--custom-compile-command "make lock" pyproject.toml

.PHONY: run test test-lowest lint bench compare image lock

run: .venv/run.stamp
	$(BIN)/python app.py

test: .venv/dev.stamp node_modules/.stamp
	sh scripts/system-packages.sh test
	$(BIN)/python -m $(PYTEST)

test-lowest: .venv/dev.stamp node_modules/.stamp
	sh scripts/system-packages.sh test
	$(UV) venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(UV) pip compile --quiet --resolution lowest-direct --extra celery pyproject.toml -o $(LOWEST)/pins.txt
	$(UV) pip install --quiet --python $(LOWEST)/bin/python -c $(LOWEST)/pins.txt -e ".[dev]"
	$(LOWEST)/bin/python -m $(PYTEST) $(ONLY)

lint: .venv/dev.stamp node_modules/.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	node_modules/.bin/biome lint --error-on-warnings

bench: .venv/dev.stamp
	sh scripts/system-packages.sh bench
	$(INSTALL) -e ".[bench]" -c requirements-dev.txt
	$(BIN)/python -m benchmarks $(ONLY)

compare: .venv/dev.stamp
	$(BIN)/python -m benchmarks.compare $(ONLY)

image: .venv/dev.stamp
	sh deploy/check-image.sh

lock: .venv/dev.stamp
	$(LOCK) -o requirements.txt
	$(LOCK) --extra dev -c requirements.txt -o requirements-dev.txt

.venv/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit("structcov needs Python 3.11 or newer. Try: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv

.venv/run.stamp: .venv/pyvenv.cfg pyproject.toml requirements.txt
	$(INSTALL) -r requirements.txt -e .
	touch $@

.venv/dev.stamp: .venv/pyvenv.cfg pyproject.toml requirements-dev.txt
	$(INSTALL) -r requirements-dev.txt -e .
	touch $@

node_modules/.stamp: package.json package-lock.json
	sh scripts/system-packages.sh node
	npm ci --silent --no-audit --no-fund --ignore-scripts
	touch $@
