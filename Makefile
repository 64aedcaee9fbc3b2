PYTHON ?= python3
TEST_PROCESSES ?= logical
BIN := .venv/bin
RUNNABLE := .venv/.runnable
INSTALLED := .venv/.installed
PIP_INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt
RELEASED_PROTOS := tests/release/protos.binpb
PROTOC = PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/python -m grpc_tools.protoc -Iproto \
	--python_out=$(1) --mypy_out=quiet:$(1) --grpc_python_out=$(1) --mypy_grpc_out=quiet:$(1) \
	--include_source_info --descriptor_set_out=$(1)/flowtrim_api/v1/comments.binpb \
	proto/flowtrim_api/v1/*.proto

.PHONY: install demo test test-faults test-browser test-installs lint proto record-release bench constraints

install: $(INSTALLED)
	$(BIN)/python -m compileall -q cli client proto service solver worker
	$(BIN)/flowtrim warm-up

# Without the tools for development. Python makes the bytecode of the few modules that it imports.
$(RUNNABLE): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(PIP_INSTALL) --no-compile --editable .
	touch $@

$(INSTALLED): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(PIP_INSTALL) --editable '.[dev]'
	touch $(RUNNABLE) $@

demo: $(RUNNABLE)
	$(BIN)/python examples/demo.py

# Work stealing keeps neighbouring tests in one process, where they share enumerations and servers.
test: install
	$(BIN)/python -m pytest --numprocesses $(TEST_PROCESSES) --dist worksteal

test-faults: install
	$(BIN)/python -m pytest -m faults

test-browser: install
	$(BIN)/python -m pytest -m browser

test-installs: install
	$(BIN)/python -m pytest -m installs

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	$(BIN)/buf lint
	$(BIN)/buf breaking --against $(RELEASED_PROTOS)
	fresh=$$(mktemp -d) && trap 'rm -r "$$fresh"' EXIT && mkdir -p "$$fresh/flowtrim_api/v1" && \
	$(call PROTOC,"$$fresh") && \
	diff -r -x '*.proto' -x '__*' "$$fresh/flowtrim_api/v1" proto/flowtrim_api/v1

proto: $(INSTALLED)
	$(call PROTOC,proto)

record-release: $(INSTALLED)
	$(BIN)/buf breaking --against $(RELEASED_PROTOS)
	$(BIN)/python -m tests.release.surface
	$(BIN)/buf build --exclude-source-info --output $(RELEASED_PROTOS)

bench: install
	$(BIN)/python -m benchmarks $(ARGS)

constraints:
	uv pip compile --quiet --universal --no-header --no-annotate --python-version 3.11 \
		--extra dev pyproject.toml --output-file constraints.txt
