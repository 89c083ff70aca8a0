PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# The tests pin torch. Where pip would fetch a CUDA build, point TORCH_INDEX at a CPU-only index.
TORCH := torch==2.13.0
TORCH_INDEX ?=

# Without cached bytecode, each process that a test starts compiles all its imports again.
unexport PYTHONDONTWRITEBYTECODE

# Programs that some tests need. Each comes from the Debian package of its name, or the one given here.
PROGRAMS := mosquitto mosquitto_pub systemd-analyze chromium npm
PACKAGE_mosquitto_pub := mosquitto-clients
PACKAGE_systemd-analyze := systemd
PACKAGE_qemu-aarch64-static := qemu-user-static

.PHONY: programs demo bundle wheels test test-lowest test-arm lint $(PROGRAMS) qemu-aarch64-static

demo: $(VENV)/.runtime
	$(BIN)/nextop demo $(ARGS)

# All that a box with no network needs, for x86_64 or aarch64 and for each of its Python versions.
MACHINE ?= $(shell uname -m)
PYTHONS ?= 3.11

bundle: | $(BIN)/python
	$(BIN)/python -m installer.bundle --machine $(MACHINE) --pythons $(PYTHONS)

wheels: | $(BIN)/python
	rm -f dist/nextop-*.whl
	for machine in x86_64 aarch64; do \
	    NEXTOP_MACHINE=$$machine $(BIN)/python -m pip wheel --quiet --no-deps --wheel-dir dist . || exit; \
	done

# Many tests wait for a browser, a broker or a timer, so two cores keep three workers busy.
test: $(VENV)/.dev $(PROGRAMS)
	$(BIN)/python -m pytest -n 3 --dist loadfile --no-loadscope-reorder $(ARGS)

# The runtime's tests, with each of its dependencies at the lower bound in pyproject.toml.
# The wording of the generated asyncapi.json follows msgspec's version, so its test is left out,
# as are those that need torch, gymnasium, numba or schemathesis.
LOWEST ?= build/lowest
OTHER_TESTS := $(addprefix --ignore=tests/,benchmarks export site trainer protocol/test_asyncapi.py native/test_rebuilding.py)
OTHER_NAMES := schemathesis or public_surface or run_of_a_method or its_training_run

test-lowest: $(LOWEST)/.ready $(PROGRAMS)
	$(LOWEST)/bin/python -m pytest $(OTHER_TESTS) -k "not ($(OTHER_NAMES))" $(ARGS)

$(LOWEST)/.ready: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python tests/lowest.py > $(LOWEST)/pins.txt
	$(LOWEST)/bin/python -m pip install --quiet --requirement $(LOWEST)/pins.txt --editable .
	touch $@

# On x86-64: the aarch64 wheel's gateway runs under emulation, with Debian's Python for arm64.
ARM ?= build/arm64
ARM_APT := apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Debug::NoLocking=1 \
    -o Dir::State=$(abspath $(ARM))/apt -o Dir::State::status=/dev/null -o Dir::Cache=$(abspath $(ARM))/apt

test-arm: $(VENV)/.runtime wheels $(ARM)/.ready mosquitto qemu-aarch64-static
	$(BIN)/python -m tests.arm dist $(ARM)

$(ARM)/.ready:
	mkdir -p $(ARM)/apt/lists/partial $(ARM)/apt/archives/partial
	$(ARM_APT) update
	$(ARM_APT) install --yes --download-only --no-install-recommends python3 libstdc++6
	for package in $(ARM)/apt/archives/*.deb; do dpkg --extract $$package $(ARM) || exit; done
	touch $@

ESLINT := build/eslint/node_modules

$(ESLINT)/.ready: | npm
	npm install --silent --no-save --prefix build/eslint eslint@9.39.1 @eslint/js@9.39.1 globals@16.5.0
	touch $@

lint: $(VENV)/.dev $(ESLINT)/.ready
	NODE_PATH=$(ESLINT) $(ESLINT)/.bin/eslint runtime
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.runtime: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[board,compile]'
	touch $@

# PIP_COMPILE also reaches the environment in which pip builds the kernels.
$(VENV)/.dev: export PIP_COMPILE := 0
$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet $(if $(TORCH_INDEX),--index-url $(TORCH_INDEX)) '$(TORCH)'
	$(BIN)/python -m pip install --quiet '$(TORCH)' --editable '.[train,board,sparkplug,ray,bench,dev]'
	touch $@

programs: $(PROGRAMS)

# npm brings Node. Without a program its tests skip, or fail in CI.
$(PROGRAMS) qemu-aarch64-static:
	@PATH="$$PATH:/usr/sbin"; command -v $@ >/dev/null || { \
	    [ "$$(id -u)" = 0 ] && as_root= || as_root="sudo -n"; \
	    $$as_root apt-get update -qq && \
	    $$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $(or $(PACKAGE_$@),$@); \
	} || echo "Could not install $@: the tests that need it will skip."
