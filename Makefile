PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-long coverage interop lint docs bench campaigns soak

demo: .venv/has-product
	$(BIN)/ideasat run mission

test: .venv/has-test
	$(BIN)/pytest -q -n auto -m "not long and not interop"

test-long: .venv/has-dev
	$(BIN)/pytest -q -n auto --dist worksteal -m long

# Tracing makes these slow, and they reach little that the other tests do not.
UNTRACED := single or irreversible or no_flip_in or no_inputs_make or faults_in_one_lane \
	or each_law or biases_and or in_eclipse or stays_honest or bdot_ or stuck or noisy_magnetometer_alone

coverage: .venv/has-test
	rm -rf .venv/coverage
	$(BIN)/coverage run -m pytest -q -n auto -m "not long" -k "not ($(UNTRACED))" tests/flight
	$(BIN)/coverage combine --quiet
	$(BIN)/coverage report

interop: .venv/has-test .venv/has-yamcs
	$(BIN)/pytest -q -m interop tests/interop

lint: .venv/has-dev .venv/typings
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --config-file .ci/mypy-micropython.ini
	$(BIN)/lint-imports

docs: .venv/has-product
	$(BIN)/python -m ground.reference docs

bench: .venv/has-dev
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.truth
	$(BIN)/python -m benchmarks.scaling
	$(BIN)/python -m benchmarks.board
	$(BIN)/python -m benchmarks.power
	$(BIN)/python -m benchmarks.coding
	$(BIN)/python -m benchmarks.columns
	$(BIN)/python -m benchmarks.decay
	$(BIN)/python -m benchmarks.console
	$(BIN)/python -m benchmarks.lifetime
	$(BIN)/python -m benchmarks.debris

campaigns: .venv/has-product
	$(BIN)/python -m benchmarks.faults
	$(BIN)/python -m benchmarks.faults --week
	$(BIN)/python -m benchmarks.laws
	$(BIN)/python -m benchmarks.satellites
	$(BIN)/python -m benchmarks.campaigns
	$(BIN)/python -m benchmarks.density
	$(BIN)/python -m benchmarks.doppler
	$(BIN)/python -m benchmarks.calibration
	$(BIN)/python -m benchmarks.field

soak: .venv/has-product
	$(BIN)/python -m benchmarks.soak

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "ideasat needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check

.venv/has-product: pyproject.toml | $(BIN)/pip
	$(INSTALL) -e '.[micropython]'
	@touch $@

.venv/has-%: pyproject.toml | $(BIN)/pip
	$(INSTALL) -e '.[$*]'
	@touch $@

.venv/typings: | $(BIN)/pip
	$(INSTALL) --target $@ 'micropython-rp2-stubs==1.28.*'
