# Everything here needs only Python 3.11 or later. docs/development.md explains the targets.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps
RUNTIME := .venv/runtime-installed
DEV := .venv/dev-installed
GENERATED := protos
LOCKS := requirements
LOCK := $(BIN)/uv pip compile pyproject.toml --quiet --universal --python-version 3.11 \
	--fork-strategy fewest --custom-compile-command "make lock"

.PHONY: help install install-dev demo test test-packaging lint format protos lock fresh

help: ## list these targets
	@sed -n 's/^\([a-z-]*\):.*## /\1|/p' Makefile | awk -F'|' '{printf "make %-15s %s\n", $$1, $$2}'

install: $(RUNTIME) ## install emuplan into .venv
install-dev: $(DEV) ## the same, with the tools for tests and checks

demo: $(RUNTIME) ## start a server on loopback, stream an example through it and print the plan
	$(BIN)/python examples/demo.py

# The kernels are compiled first, so that no test waits for them and no two compile them at once.
test: $(DEV) ## run the tests, but for those of packaging
	@echo "Loading the solver's kernels; the first time, they take about 20 s to compile on two cores."
	$(BIN)/python -c "import emuplan_solver; emuplan_solver.warm_up()"
	$(BIN)/pytest --ignore tests/packaging $(PYTEST_FLAGS)

test-packaging: $(DEV) ## build the wheels, install them elsewhere and run them as deployed
	$(BIN)/pytest tests/packaging $(PYTEST_FLAGS)

lint: $(DEV) ## run ruff, mypy, buf, import-linter and hadolint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/buf lint
	for image in tests/releases/*/protos.binpb; do $(BIN)/buf breaking --against $$image || exit; done
	$(BIN)/lint-imports --no-cache
	$(BIN)/hadolint deploy/Dockerfile

format: $(DEV) ## format the code, and mend what ruff can
	$(BIN)/ruff check --fix-only
	$(BIN)/ruff format

protos: $(DEV) ## generate the Python code of the .proto files
	PATH="$(BIN):$$PATH" $(BIN)/python -m grpc_tools.protoc -I protos protos/emuplan/v1/*.proto \
		--python_out=$(GENERATED) --grpc_python_out=$(GENERATED) \
		--mypy_out=quiet:$(GENERATED) --mypy_grpc_out=quiet:$(GENERATED)

lock: | $(DEV) ## lock the dependencies in pyproject.toml; LOCK_FLAGS=--upgrade takes newer ones
	$(LOCK) $(LOCK_FLAGS) --generate-hashes --output-file $(LOCKS)/runtime.txt
	$(LOCK) $(LOCK_FLAGS) --group dev --constraints $(LOCKS)/runtime.txt --no-annotate \
		--output-file $(LOCKS)/dev.txt

fresh: $(DEV) ## fail if `make protos` or `make lock` would change anything
	rm -rf build/fresh && mkdir -p build/fresh && cp -R protos requirements build/fresh
	rm build/fresh/protos/emuplan/v1/*_pb2*
	$(MAKE) --silent protos lock GENERATED=build/fresh/protos LOCKS=build/fresh/requirements
	diff -ru -x __pycache__ protos build/fresh/protos
	diff -ru requirements build/fresh/requirements

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "emuplan needs Python 3.11 or later. Name one, as in: make demo PYTHON=python3.12"; exit 1; }
	$(PYTHON) -m venv .venv

$(RUNTIME): requirements/runtime.txt | $(BIN)/pip
	@echo "Installing emuplan into .venv; this takes a minute."
	@$(INSTALL) --requirement requirements/runtime.txt
	@$(INSTALL) --editable .
	@touch $@

$(DEV): requirements/dev.txt | $(RUNTIME)
	@echo "Installing the tools for tests and checks"
	@$(INSTALL) --requirement requirements/dev.txt
	@touch $@
