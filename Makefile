# Each target sets up what it needs in .venv.

PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check
NATIVE := setup.py $(shell find csrc src/eegdsp/_native -name '*.[ch]' -o -name '*.pyx' -o -name '*.pxi')
C_FILES = $(shell find csrc tests -name '*.[ch]')
QUICK_BENCHMARKS := test_real_time.py \
	test_cascades.py::test_sosfilt test_cascades.py::test_other_shapes \
	test_small_calls.py test_decoders.py

# EXTRAS=test,bench makes one installation serve several targets.
DEMO_EXTRAS := plot,firmware
installed = .venv/with-$(or $(EXTRAS),$(1))

.PHONY: demo test docs lint bench bench-full bench-docs bench-smoke fuzz clean

demo: $(call installed,$(DEMO_EXTRAS))
	$(BIN)/eegdsp demo --force

test: $(call installed,test)
	$(BIN)/pytest -n auto --maxprocesses 8 --dist worksteal

bench: $(call installed,timing)
	@echo "Timing this machine; this takes about three minutes."
	$(BIN)/pytest -qq --benchmark-quiet $(addprefix benchmarks/,$(QUICK_BENCHMARKS))

bench-full: $(call installed,bench)
	mkdir -p build
	$(BIN)/pytest benchmarks --benchmark-quiet --benchmark-json build/benchmarks.json

# From the last bench-full.
bench-docs: $(call installed,bench)
	$(BIN)/python -m benchmarks.report build/benchmarks.json

bench-smoke: $(call installed,bench)
	mkdir -p build
	$(BIN)/pytest benchmarks --smoke -q --benchmark-quiet --benchmark-json build/smoke.json
	$(BIN)/python -m benchmarks.report build/smoke.json --docs build/smoke-docs

lint: $(call installed,test)
	$(PIP) install --no-compile --group lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(BIN):$$PATH" cython-lint src/eegdsp/_native/*.pyx src/eegdsp/_native/*.pxi
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/clang-format --dry-run --Werror $(C_FILES)

docs: $(call installed,plot)
	$(PIP) install --no-compile --group docs
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning -c docs/site -d build/doctrees . build/site
	@echo "Open build/site/index.html"

fuzz:
	sh tests/fuzz/fuzz.sh

clean:
	rm -rf .venv build dist src/*.egg-info src/eegdsp/_native/*.so

.venv/created:
	$(PYTHON) -m venv .venv
	$(PIP) install 'pip>=25.1'
	touch $@

.venv/with-%: .venv/created pyproject.toml $(NATIVE)
	@echo "Installing eegdsp[$*]; this takes a few minutes."
	$(PIP) install --no-compile --editable '.[$*]'
	touch $@
