PYTHON ?= python3
BIN := .venv/bin
SAM_BIN := .venv-sam/bin
LAYER_PINS := layers/domain/requirements.txt
RUN_PINS := $(LAYER_PINS) requirements-tools.txt
PINS := $(RUN_PINS) requirements-dev.txt
EXAMPLE_CLIENT := examples/shop/handbill_client

export SAM_CLI_TELEMETRY := 0

# Nothing started from here can reach an AWS account, except by `make deploy`.
ifeq ($(filter deploy,$(MAKECMDGOALS)),)
export AWS_ACCESS_KEY_ID := local
export AWS_SECRET_ACCESS_KEY := local
export AWS_DEFAULT_REGION := us-east-1
export AWS_EC2_METADATA_DISABLED := true
unexport AWS_PROFILE AWS_SESSION_TOKEN
else ifneq ($(filter-out setup build deploy,$(MAKECMDGOALS)),)
$(error deploy uses your own AWS credentials, so run it by itself)
endif

.PHONY: setup run test test-all drills lint build test-built deploy openapi migration pins

setup: .venv/installed

run: .venv/runnable
	$(BIN)/handbill dev

test: SELECTION := -m "not slow"
# Tests start many Python processes, and without bytecode each would compile its libraries again.
test test-all: export PYTHONDONTWRITEBYTECODE :=
test test-all: setup .venv-sam/installed
	$(BIN)/python -m tests.chromium
	$(BIN)/python -m tests.clients.node
	$(BIN)/pytest --numprocesses 2 --dist loadgroup --no-loadscope-reorder $(SELECTION) $(ARGS)

drills: setup
	$(BIN)/python -m handbill_tools.drills $(ARGS)

lint: setup .venv-sam/installed $(EXAMPLE_CLIENT)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	MYPYPATH=examples/shop $(BIN)/mypy --follow-imports=silent examples/shop/shop.py
	$(BIN)/lint-imports
	$(SAM_BIN)/sam validate --lint
	$(SAM_BIN)/cfn-lint infra/*.yaml
	$(SAM_BIN)/python tools/transform_template.py > .venv-sam/transformed.json
	$(SAM_BIN)/cfn-lint .venv-sam/transformed.json

build: setup .venv-sam/installed
	$(BIN)/python -m handbill_tools.build

test-built: build .venv-ministack/installed .venv-runtime/installed
	$(BIN)/pytest -rxfE tests_built $(ARGS)

deploy: build
	PATH="$(CURDIR)/$(SAM_BIN):$$PATH" $(BIN)/python -m handbill_tools.cloud.deploy $(ARGS)

openapi: setup
	$(BIN)/python -m handbill_tools.openapi

# The example shop's types are checked against the client that it runs on.
$(EXAMPLE_CLIENT): functions/api_docs/openapi.json .venv/installed
	PATH="$(CURDIR)/$(BIN):$$PATH" openapi-python-client generate --path $< --meta none --output-path $@ --overwrite
	@touch $@

# Drafts a migration from the tables as they are now: make migration NAME="Add coupons"
migration: setup
	$(BIN)/python -m handbill_tools.new_migration "$(NAME)"
	$(BIN)/ruff check --quiet --fix-only layers/domain/handbill/migrations
	$(BIN)/ruff format --quiet layers/domain/handbill/migrations

# Pins pyproject.toml's dependency groups. A version that is pinned already stays, unless asked:
# make pins UPGRADE=--upgrade
COMPILE = $(BIN)/uv pip compile --no-header --no-annotate --python-version 3.11
pins: | $(BIN)/uv
	cat $(PINS) > .venv/all.txt
	$(COMPILE) -q $(UPGRADE) --group layer --group tools --group dev -o .venv/all.txt
	$(COMPILE) -q --group layer -c .venv/all.txt -o $(LAYER_PINS)
	$(COMPILE) -q --group tools -c .venv/all.txt -o .venv/tools.txt
	grep -vxF -f $(LAYER_PINS) .venv/tools.txt > requirements-tools.txt
	grep -vxF -f $(LAYER_PINS) -f requirements-tools.txt .venv/all.txt > requirements-dev.txt
	$(COMPILE) -q $(UPGRADE) --group sam -o requirements-sam.txt
	$(COMPILE) -q $(UPGRADE) --group ministack -o requirements-ministack.txt
	$(COMPILE) -q $(UPGRADE) --group runtime -o requirements-runtime.txt

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Handbill needs Python 3.11 or later. Name one: make PYTHON=python3.13")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint requirements-dev.txt uv

# `make run` needs none of the packages that test and check the code.
.venv/runnable: pyproject.toml $(RUN_PINS) | $(BIN)/uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python $(addprefix -r ,$(RUN_PINS)) \
		--build-constraint requirements-dev.txt --editable .
	@touch $@

.venv/installed: .venv/runnable requirements-dev.txt
	$(BIN)/uv pip install --quiet --python $(BIN)/python $(addprefix -r ,$(PINS))
	@touch $@

# The SAM CLI and MiniStack pin their dependencies tightly, so each gets an environment of its own.
# MiniStack runs functions with its own Python, which must therefore be Lambda's.
VENV_PYTHON = $(BIN)/python
.venv-ministack/installed: VENV_PYTHON = "$$($(BIN)/python -m handbill_tools.build.interpreter)"
.venv-ministack/installed: | .venv/installed
.venv-%/installed: requirements-%.txt | $(BIN)/uv
	$(BIN)/uv venv --quiet --allow-existing --python $(VENV_PYTHON) $(@D)
	$(BIN)/uv pip sync --quiet --python $(@D)/bin/python $<
	@touch $@

# AWS's runtime client, which Lambda puts beside a function, for the Python that Lambda runs.
.venv-runtime/installed: requirements-runtime.txt | $(BIN)/uv
	$(BIN)/uv pip sync --quiet --python $(BIN)/python --python-version 3.13 --target $(@D) $<
	@touch $@
