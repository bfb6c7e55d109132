# Each target installs what it needs into its own virtual environment, $(VENV).

PYTHON ?= python3
VENV ?= .venv
EXTRAS ?= test
PYTEST_ARGS ?= -n auto

BIN := $(VENV)/bin
SPACE := $() $()
COMMA := ,
INSTALLED := $(VENV)/installed-$(subst $(SPACE),-,$(EXTRAS))
KERNELS := $(wildcard ext/*)

.PHONY: demo test keyrun lint benchmark

demo: $(INSTALLED)  ## fit a simulated sea; results in sms-demo/
	$(BIN)/sms demo -o sms-demo --force

test: $(INSTALLED)  ## run the tests
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest $(PYTEST_ARGS)

keyrun: $(INSTALLED)  ## refit the North Sea 2023 key run; SOURCE=DIR avoids the download
	$(BIN)/python keyrun_2023/reproduce.py -o keyrun-2023-results --force \
		$(if $(SOURCE),--source "$(SOURCE)")

lint: $(VENV)/installed-lint  ## check style, types and the order of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint $(filter %.pyx %.pxd,$(KERNELS))
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

benchmark: $(INSTALLED)  ## measure speed and memory; most need SMS_REFERENCE_DATA
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# The stamp's name lists the extras that were installed.
$(VENV)/installed-%: pyproject.toml setup.py $(KERNELS) | $(BIN)/python
	@echo "Installing into $(VENV) and compiling the kernels. The first time takes a few minutes."
	$(BIN)/python -m pip install --quiet --disable-pip-version-check \
		--editable ".[$(subst -,$(COMMA),$*)]"
	touch $@
