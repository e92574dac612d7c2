PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
TESTS ?= -n 2 --dist loadfile -m "not slow"

# The newest python3.N on PATH that starts: pyenv leaves names there that do not.
NEWEST_PYTHON ?= $(shell for n in $$(seq 30 -1 11); do \
	python3.$$n -c '' 2>/dev/null && echo python3.$$n && break; done)
FLOOR_PYTHON ?= python3.11

.PHONY: demo test test-all test-newest test-floor lint bench clean

demo: $(VENV)/.installed
	$(BIN)/python -m daskgraph._demo

test: $(VENV)/.installed-test
	$(BIN)/pytest $(TESTS)

test-all: $(VENV)/.installed-test
	DASKGRAPH_THOROUGH=1 $(BIN)/pytest -n 2 --dist loadfile

# Each has an environment of its own, and its own kernels, which depend on Numba's version.
NEWEST_VENV ?= .venv-newest
FLOOR_VENV ?= .venv-floor

test-newest: | $(NEWEST_VENV)/bin/python
	$(NEWEST_VENV)/bin/pip install --quiet --upgrade --upgrade-strategy eager --editable ".[test]"
	NUMBA_CACHE_DIR=$(abspath $(NEWEST_VENV))/kernels $(NEWEST_VENV)/bin/pytest $(TESTS)

test-floor: $(FLOOR_VENV)/floors.txt
	$(FLOOR_VENV)/bin/uv pip install --quiet --python $(FLOOR_VENV) --constraints $< --editable ".[test]"
	NUMBA_CACHE_DIR=$(abspath $(FLOOR_VENV))/kernels $(FLOOR_VENV)/bin/pytest $(TESTS)

lint: $(VENV)/.installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: $(VENV)/.installed-bench
	$(BIN)/python -m tests.benchmarks $(ARGS)

clean:
	rm -rf $(VENV) $(NEWEST_VENV) $(FLOOR_VENV)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@

$(NEWEST_VENV)/bin/python:
	$(or $(NEWEST_PYTHON),$(PYTHON)) -m venv $(NEWEST_VENV)

$(FLOOR_VENV)/bin/uv:
	$(FLOOR_PYTHON) -m venv $(FLOOR_VENV)
	$(FLOOR_VENV)/bin/pip install --quiet uv

# The oldest release of each dependency that pyproject.toml allows. What only tests need is left free.
$(FLOOR_VENV)/floors.txt: pyproject.toml | $(FLOOR_VENV)/bin/uv
	rm -f $@
	$(FLOOR_VENV)/bin/uv pip compile --quiet --python $(FLOOR_VENV) --resolution lowest-direct \
		--no-deps --extra plot --extra networkx --extra delta --output-file $@ $<
