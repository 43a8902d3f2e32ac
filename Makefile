PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Many containers set it, and then each test process compiles the package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run demo quick local lowest lowest-environment test lint bench messages

run: $(VENV)/.run
	$(BIN)/rbac-admin upgrade
	$(BIN)/rbac-admin serve $(ARGS)

demo: $(VENV)/.run
	$(BIN)/python examples/demo.py $(ARGS)

quick: $(VENV)/.test
	$(BIN)/python -m pytest -n auto --dist worksteal -m "not slow and not thorough" $(ARGS)

local: $(VENV)/.test
	$(BIN)/python -m pytest -n auto --dist worksteal -m "not slow" $(ARGS)

# The same tests in a second environment with every dependency at its lower bound.
lowest: lowest-environment
	$(MAKE) local VENV=$(VENV)/lowest

lowest-environment: | $(BIN)/python
	$(BIN)/python .ci/lowest.py >$(VENV)/lowest.txt
	$(MAKE) $(VENV)/lowest/.test VENV=$(VENV)/lowest PIP_ARGS="$(PIP_ARGS) -c $(VENV)/lowest.txt"

test: $(VENV)/.test
	$(BIN)/python -m pytest -n auto --dist worksteal $(ARGS)

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks $(ARGS)

messages: $(VENV)/.run
	@$(BIN)/pybabel -q extract -F pyproject.toml -k t -k tn:1,2 --no-location --sort-output \
		--project rbac-admin --msgid-bugs-address none -o $(VENV)/messages.pot .
	@for file in rbac_admin/translations/*.po; do \
		$(BIN)/pybabel -q update -i $(VENV)/messages.pot -l $$(basename $$file .po) -N \
			--ignore-obsolete --ignore-pot-creation-date --no-wrap -o $$file || exit; \
	done

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

# Each of these files records that a set of extras is installed.
$(VENV)/.run: EXTRAS = mfa,server,xlsx
$(VENV)/.test: EXTRAS = test
$(VENV)/.lint: EXTRAS = test,lint
$(VENV)/.bench: EXTRAS = bench
$(VENV)/.run $(VENV)/.test $(VENV)/.lint $(VENV)/.bench: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check $(PIP_ARGS) -e '.[$(EXTRAS)]'
	@touch $@ $(if $(findstring test,$(EXTRAS)),$(VENV)/.test)
