# `make demo` and `make test` set up all that they need in $(VENV). Neither needs root.

VENV ?= .venv
PYTHON ?= python3
BIN = $(VENV)/bin
PIP = $(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt

# Not empty for root on Debian or Ubuntu. For anyone else, apt is never called, and the tests that
# need a missing system package are skipped.
CAN_APT := $(shell [ "$$(id -u)" = 0 ] && command -v apt-get)
APT_INSTALL = { apt-get update -qq && apt-get install -y -qq --no-install-recommends $(1); }

# The tests start many processes. With these, each module, kernel and JAX function is compiled once.
CACHES = $(abspath $(VENV))/caches
TESTING = env -u PYTHONDONTWRITEBYTECODE PYTHONPYCACHEPREFIX="$(CACHES)/python" \
  NUMBA_CACHE_DIR="$(CACHES)/numba" JAX_COMPILATION_CACHE_DIR="$(CACHES)/jax" \
  JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS=0.1 JAX_DISABLE_MOST_OPTIMIZATIONS=1 \
  PATH="$(abspath $(BIN)):$$PATH"

.PHONY: demo test soak lint browser

demo: $(VENV)/installed
	mkdir -p out
	$(BIN)/alphatq optimize examples/toffoli_chain.qasm --gadgets jones -o out/toffoli_chain.qasm --report out/report.html
	$(BIN)/alphatq train examples/toffoli_chain.qasm --run-dir runs/demo --gadgets factory --agent-only --time 30
	$(BIN)/alphatq export runs/demo -o out/trained

test:
	$(MAKE) --no-print-directory -j 3 lint cluster-tools browser
	rm -rf "$(CACHES)/numba"
	$(TESTING) $(BIN)/python tests/namespaces.py \
	  $(BIN)/pytest -n 2 --dist loadfile -m "not soak" $(PYTEST_FLAGS)

# The tests that kill a training run and wait for it to come back, and those on the real images.
soak: $(VENV)/developing cluster-tools $(if $(CAN_APT),images)
	$(TESTING) $(BIN)/python tests/namespaces.py $(BIN)/pytest -m soak $(PYTEST_FLAGS)

lint: $(VENV)/developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
	  { echo "alphatq needs Python 3.11 or later: make PYTHON=python3.12 ..." >&2; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(PIP) --editable .
	touch $@

# Qualtran's bloqs need only a few of its many requirements, and the extra `dev` has those.
$(VENV)/developing: pyproject.toml constraints.txt | $(BIN)/pip
	$(PIP) --no-compile --editable '.[cluster,dev,peers]'
	$(PIP) --no-compile --no-deps qualtran
	touch $@ $(VENV)/installed

# The report's tests open it in Chromium. Only one apt can run at a time.
browser: | $(if $(CAN_APT),$(BIN)/promtool $(if $(shell command -v micromamba),$(VENV)/kubernetes/installed))
ifneq ($(CAN_APT),)
	@command -v chromium || command -v chromium-browser || command -v google-chrome || \
	  $(call APT_INSTALL,chromium) || echo "Chromium could not be installed."
endif

include cluster.mk
