# `make demo` and `make test` set up all that they need in $(VENV). Neither needs root.

VENV ?= .venv
PYTHON ?= python3
BIN = $(VENV)/bin
PIP = $(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt

# Not empty for root on Debian or Ubuntu. For anyone else, apt is never called, and the tests that
# need a missing system package are skipped.
CAN_APT := $(shell [ "$$(id -u)" = 0 ] && command -v apt-get)
APT_INSTALL = { apt-get update -qq && apt-get install -y -qq --no-install-recommends $(1); }

.PHONY: demo test lint browser

demo: $(VENV)/installed
	mkdir -p out
	$(BIN)/alphatq optimize examples/toffoli_chain.qasm --gadgets jones -o out/toffoli_chain.qasm --report out/report.html
	$(BIN)/alphatq train examples/toffoli_chain.qasm --run-dir runs/demo --gadgets factory --agent-only --time 30
	$(BIN)/alphatq export runs/demo -o out/trained

test:
	$(MAKE) --no-print-directory -j 3 lint cluster-tools browser
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/python tests/namespaces.py \
	  $(BIN)/pytest -n 2 --dist loadfile $(PYTEST_FLAGS)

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

$(VENV)/developing: pyproject.toml constraints.txt | $(BIN)/pip
	$(PIP) --editable '.[cluster,dev,peers]'
	touch $@ $(VENV)/installed

# The report's tests open it in Chromium. Only one apt can run at a time.
browser: | $(if $(CAN_APT),$(BIN)/promtool)
ifneq ($(CAN_APT),)
	@command -v chromium || command -v chromium-browser || command -v google-chrome || \
	  $(call APT_INSTALL,chromium) || echo "Chromium could not be installed."
endif

include cluster.mk
