# Each target installs what it needs into its own virtual environment, $(VENV).
# With INSTALLED= nothing is installed, and $(VENV) is used as it is.

PYTHON ?= python3
VENV ?= .venv
EXTRAS ?= test
PYTEST_ARGS ?= -n auto --dist loadgroup --no-loadscope-reorder

BIN := $(VENV)/bin
SPACE := $() $()
COMMA := ,
INSTALLED := $(VENV)/installed-$(subst $(SPACE),-,$(EXTRAS))
KERNELS := $(wildcard ext/*.* ext/checked/*)
CHECKED := build/bounds
# Between them, these run every kernel forward and backward.
KERNEL_TESTS := tests/inference/test_graph.py tests/model/test_options.py tests/advice/test_refpoints.py \
	-k "(test_graph and not avx2) or test_the_kernel_is or (twin and (quirks or areas or beta) and not corrections)"

.PHONY: demo test test-all test-bounds test-install keyrun lint benchmark

demo: $(INSTALLED)  ## fit a simulated sea; results in sms-demo/
	$(BIN)/sms demo -o sms-demo --force

test: $(INSTALLED)  ## run the tests, but for the slow ones
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -m "not slow" $(PYTEST_ARGS)

test-all: $(INSTALLED)  ## run every test
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest $(PYTEST_ARGS)

test-bounds: $(INSTALLED)  ## run the kernels with every index checked, in a copy
	$(BIN)/python -m pip install --quiet --disable-pip-version-check "setuptools>=77" "Cython>=3.1"
	rm -rf $(CHECKED) && mkdir -p $(CHECKED)
	tar -c --exclude "*.so" ext sms tests setup.py pyproject.toml README.md LICENSE \
		| tar -x -C $(CHECKED)
	cd $(CHECKED) && SMS_BOUNDS_CHECK=1 "$(abspath $(BIN))/python" setup.py -q build_ext --inplace
	cd $(CHECKED) && SMS_BOUNDS_CHECK=1 OMP_NUM_THREADS=1 "$(abspath $(BIN))/python" -m pytest \
		-W error::pytest.PytestUnraisableExceptionWarning $(KERNEL_TESTS)

test-install:  ## install the last commit as a new user would, twice; needs GCC and Clang
	.ci/install

keyrun: $(INSTALLED)  ## refit the North Sea 2023 key run; SOURCE=DIR avoids the download
	$(BIN)/python keyrun_2023/reproduce.py -o keyrun-2023-results --force \
		$(if $(SOURCE),--source "$(SOURCE)")

# If EXTRAS has the checkers, one installation serves them and the tests.
lint: $(if $(filter lint,$(EXTRAS)),$(INSTALLED),$(VENV)/installed-lint)  ## check style, types and the order of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(BIN):$$PATH" $(BIN)/cython-lint $(filter %.pyx %.pxd,$(KERNELS))
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

benchmark: $(INSTALLED)  ## measure speed and memory; most need SMS_REFERENCE_DATA
	$(BIN)/python -m benchmarks

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' \
		|| { echo "This needs Python 3.11 or later. Name one: make PYTHON=python3.12"; exit 1; }
	$(PYTHON) -m venv $(VENV)

# The stamp's name lists the extras that were installed.
$(VENV)/installed-%: pyproject.toml setup.py $(KERNELS) | $(BIN)/pip
	@echo "Installing into $(VENV) and compiling the kernels. The first time takes a few minutes."
	$(BIN)/python -m pip install --quiet --disable-pip-version-check \
		--editable ".[$(subst -,$(COMMA),$*)]"
	touch $@
