# `make demo` and `make test` set up all that they need in $(VENV).

VENV ?= .venv
PYTHON ?= python3
BIN = $(VENV)/bin
PIP = $(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo test lint browser

demo: $(VENV)/installed
	mkdir -p out
	$(BIN)/alphatq optimize examples/toffoli_chain.qasm -o out/toffoli_chain.qasm --report out/report.html
	$(BIN)/alphatq train examples/toffoli_chain.qasm --run-dir runs/demo --gadgets factory --agent-only --time 30
	$(BIN)/alphatq export runs/demo -o out/trained

test: lint browser reverb cluster-tools
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/pytest -n 2 --dist loadfile $(PYTEST_FLAGS)

lint: $(VENV)/developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(PIP) --editable .
	touch $@

$(VENV)/developing: pyproject.toml constraints.txt | $(BIN)/pip
	$(PIP) --editable '.[cluster,dev,peers]'
	touch $@ $(VENV)/installed

# The report's test opens it in Chromium. This installs it on Debian, as root.
browser:
	@command -v chromium || command -v chromium-browser || command -v google-chrome || \
	  { apt-get update -qq && apt-get install -y -qq --no-install-recommends chromium; } || \
	  echo "Chromium is missing, so the report will not be tested in a browser."

include cluster.mk
