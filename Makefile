PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
# One numerical thread for each worker, or they fight over the cores.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --maxprocesses 4

export DO_NOT_TRACK := true
export ORT_DISABLE_TELEMETRY := 1
# Tests start many interpreters, and each would compile the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow test-spark lint docs

demo: $(VENV)/plugins.stamp
	$(BIN)/ovl-audit demo

test: $(VENV)/dev.stamp
	$(PYTEST) -m "not slow and not spark" --dist loadfile

test-slow: $(VENV)/dev.stamp
	$(PYTEST) -m slow --dist worksteal

# Needs Java 17 or later.
test-spark: $(VENV)/spark.stamp
	$(BIN)/python -m pytest -q -m spark tests/spark_plugin tests/released

lint: $(VENV)/spark.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Fails on a broken link or anchor.
docs: $(VENV)/docs.stamp
	$(BIN)/python docs/stage_site.py
	$(BIN)/zensical build --clean --strict
	@echo "To read it: $(BIN)/python -m http.server --bind 127.0.0.1 --directory build/site"

# Named after pip, since a venv that failed half-way has a python and no pip.
$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/plugins.stamp: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing into $(VENV). The first time, this takes a few minutes."
	$(INSTALL) ".[mlflow,evidently]"
	@touch $@

$(VENV)/dev.stamp: $(VENV)/plugins.stamp
	$(INSTALL) ".[mlflow,evidently,text,scan,hub,dev]"
	@touch $@

$(VENV)/spark.stamp: $(VENV)/dev.stamp
	$(INSTALL) ".[mlflow,evidently,text,scan,hub,dev,spark]"
	@touch $@

$(VENV)/docs.stamp: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) ".[docs]"
	@touch $@
