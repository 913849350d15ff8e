PYTHON ?= python3
CONFIG ?= configs/wards.toml
BIN := .venv/bin
INSTALLED := .venv/.installed
OLDEST := .venv-oldest
OLDEST_TESTS ?= tests
DEMO_DATA := data/demo/everything.toml
USES_DEMO = $(shell grep -sl "\.\./data/demo/" "$(CONFIG)")

.PHONY: help install wards test quick coverage lint oldest bench validate reference constraints

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z]+:.*## / {printf "  make %-12s %s\n", $$1, $$2}' Makefile

ifneq ($(filter wards,$(MAKECMDGOALS)),)
ifeq ($(YEAR),)
$(error Give the year, as in: make wards YEAR=2001)
endif
endif

install: $(INSTALLED) ## Install wardlife into .venv, and do nothing else

wards: $(INSTALLED) $(if $(USES_DEMO),$(DEMO_DATA)) ## Make a release: YEAR=2001 [CONFIG=my.toml] [OUT=folder] [DIRECT=1]
	@$(BIN)/wardlife run "$(CONFIG)" --year "$(YEAR)" $(if $(OUT),--out "$(OUT)") $(if $(filter-out 0,$(DIRECT)),--direct)

test: lint ## Run the linters, the type checker and the tests
	$(BIN)/python -m pytest -n 2 --dist loadfile

quick: $(INSTALLED) ## Run the tests that are not marked slow, in under two minutes
	$(BIN)/python -m pytest -q -n 2 --dist loadfile -m "not slow"

coverage: $(INSTALLED) ## Run the tests, and list the lines that none of them reaches
	$(BIN)/python -m pytest -q -n 2 --dist loadfile --cov --cov-report term-missing

lint: $(INSTALLED) ## Run the linters and the type checker alone
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-logo
	$(BIN)/mypy

oldest: $(OLDEST)/.installed ## Test with the oldest libraries that pyproject.toml allows [OLDEST_TESTS=tests/publish]
	NUMBA_CACHE_DIR="$(abspath $(OLDEST))/kernels" $(OLDEST)/bin/python -m pytest $(OLDEST_TESTS)

bench: $(INSTALLED) ## Measure speed and memory beside version 1.3.0 and a NumPy baseline
	@$(BIN)/python benchmarks/run.py

validate: $(INSTALLED) ## Print our figures beside the published ones, and the share of input errors caught
	@$(BIN)/python -m validation

reference: $(INSTALLED) ## Write docs/reference/generated/ again from the definitions in the code
	$(BIN)/python docs/write_reference.py

constraints: ## Pin the dependencies again after a change to pyproject.toml (needs uv)
	uv pip compile --quiet --universal --python-version 3.11 --all-extras --no-header --no-annotate pyproject.toml -o constraints.txt

$(DEMO_DATA): | $(INSTALLED)
	@$(BIN)/wardlife demo $(@D)

$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "wardlife needs Python 3.11 or later: make PYTHON=python3.11 ...")'
	@echo "Building .venv, which takes a minute or two ..."
	@$(PYTHON) -m venv --clear .venv
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.[dask,dev]'
	@$(BIN)/python -m compileall -q pipeline kernels
	@touch $@

$(OLDEST)/.installed: pyproject.toml
	$(PYTHON) -m venv --clear $(OLDEST)
	grep -v '^requires' pyproject.toml | grep -oE '"[A-Za-z0-9_.-]+>=[0-9.]+' | sed 's/"//; s/>=/==/' > $(OLDEST)/bounds.txt
	$(OLDEST)/bin/python -m pip install --quiet --disable-pip-version-check --constraint $(OLDEST)/bounds.txt --editable '.[dask,dev]'
	@touch $@
