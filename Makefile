PYTHON ?= python3
VENV ?= .venv
export PATH := $(abspath $(VENV))/bin:$(PATH)

WEB_SOURCES := $(shell find web -name node_modules -prune -o -type f -print)
NODE_MODULES := web/node_modules/.package-lock.json \
	examples/node-subscriber/node_modules/.package-lock.json \
	tests/engines/node_modules/.package-lock.json

.PHONY: demo test test-setup lint lint-python lint-web benchmark test-tools clean

demo: $(VENV)/.base
	$(VENV)/bin/capturectl demo

test: test-setup
	OPENBLAS_NUM_THREADS=1 $(VENV)/bin/pytest -n 2 --dist loadfile $(ARGS)

test-setup: $(VENV)/.dev $(NODE_MODULES)

lint: lint-python lint-web

lint-python: $(VENV)/.dev
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports

lint-web: $(VENV)/.dev web/node_modules/.package-lock.json
	$(VENV)/bin/node web/node_modules/eslint/bin/eslint.js --config web/eslint.config.js .
	$(VENV)/bin/node web/check-types.mjs

benchmark: $(VENV)/.benchmark
	$(VENV)/bin/python -m tools.benchmark_likeness

test-tools:
	@bash tools/install_system_packages.sh $(PYTHON) tests

clean:
	rm -rf $(VENV) build dist out capturectl-demo capturectl/static $(dir $(NODE_MODULES))

$(VENV)/bin/pip:
	@bash tools/install_system_packages.sh $(PYTHON) venv
	$(PYTHON) -m venv $(VENV)

# Installing also bundles the web pages, so it is repeated when they change.
$(VENV)/.base: pyproject.toml $(WEB_SOURCES) | $(VENV)/bin/pip
	$(VENV)/bin/pip install --quiet --editable .
	@touch $@

$(VENV)/.dev $(VENV)/.benchmark: $(VENV)/.%: pyproject.toml $(WEB_SOURCES) | $(VENV)/bin/pip
	$(VENV)/bin/pip install --quiet --editable '.[$*]'
	@touch $@ $(VENV)/.base

$(VENV)/.dev: | test-tools

%/node_modules/.package-lock.json: %/package-lock.json | $(VENV)/.dev
	$(VENV)/bin/npm ci --prefix $* --no-audit --no-fund
