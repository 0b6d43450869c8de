PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
OLDEST := $(VENV)-oldest
OTHER_RAY := $(VENV)-ray-$(RAY)
CLUSTER_BIN := $(if $(RAY),$(OTHER_RAY)/bin,$(BIN))
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: demo test test-oldest browser-test cluster-test lint wheel-test benchmarks install

demo: $(VENV)/.run
	$(BIN)/dispatch-ray solve sinha40 --islands 4

test: $(VENV)/.dev
	$(BIN)/python -m pytest -q -n 2 --dist loadfile

test-oldest: $(OLDEST)/.ready
	$(OLDEST)/bin/python -m pytest -q -n 2 --dist loadfile -m 'not slow'

browser-test: $(VENV)/.dev
	$(BIN)/python -m pytest -q -rs tests/browser/test_mlflow_pages.py

# The hosts cannot write bytecode here. The jobs mostly sleep, so more can run than there are cores.
cluster-test: $(if $(RAY),$(OTHER_RAY)/.ready,$(VENV)/.dev)
	@$(CLUSTER_BIN)/python -m compileall -q dispatch_ray kernels
	$(CLUSTER_BIN)/python -m pytest -q -n 4 --dist loadgroup tests/hosts

lint: $(VENV)/.dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel-test: $(VENV)/.dev
	.ci/wheel-test $(abspath $(BIN))/python

benchmarks: $(VENV)/.benchmarks
	$(BIN)/python -m experiments.benchmarks $(ONLY)

install: $(VENV)/.dev

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into $(VENV). This takes a minute or two."
	$(PIP) -e .
	@$(BIN)/python -m compileall -q dispatch_ray kernels
	@touch $@

$(VENV)/.dev $(VENV)/.benchmarks: $(VENV)/.%: $(VENV)/.run
	$(PIP) -e '.[$*]'
	@touch $@

$(OLDEST)/.ready: pyproject.toml .ci/oldest.py
	$(PYTHON) -m venv --clear $(OLDEST)
	$(OLDEST)/bin/python .ci/oldest.py >$(OLDEST)/pins.txt
	$(OLDEST)/bin/python -m pip install --quiet --disable-pip-version-check \
		-c $(OLDEST)/pins.txt -e '.[test]'
	@touch $@

$(OTHER_RAY)/.ready: pyproject.toml constraints.txt
	$(PYTHON) -m venv --clear $(OTHER_RAY)
	sed 's/^ray==.*/ray==$(RAY)/' constraints.txt >$(OTHER_RAY)/pins.txt
	$(OTHER_RAY)/bin/python -m pip install --quiet --disable-pip-version-check \
		-c $(OTHER_RAY)/pins.txt -e '.[cluster,test]'
	@touch $@
