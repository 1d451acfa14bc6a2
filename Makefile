# Each command makes its own virtual environment, and makes it again when pyproject.toml changes.
PYTHON ?= python3
RUN := .venv-run
DEV := .venv
PYTEST := $(DEV)/bin/pytest --numprocesses=auto --maxprocesses=4 --dist=worksteal

.PHONY: run test test-slow bench docs wheel-check clean

run: $(RUN)/installed
	$(RUN)/bin/qmetts-pl run --beta 1 --mu 2.5 --seed 0

test: $(DEV)/installed
	$(DEV)/bin/ruff check .
	$(DEV)/bin/ruff format --check .
	$(DEV)/bin/mypy
	$(PYTEST) -m "not slow"

# The long statistical, plugin and tutorial runs.
test-slow: $(DEV)/installed
	$(PYTEST) -m slow

# For some only: make bench BENCH="speed gradient"
bench: $(DEV)/installed
	$(DEV)/bin/python -m benchmarks $(BENCH)

# Runs each tutorial whose output is not yet in build/notebooks, where test-slow also leaves it.
docs: $(DEV)/installed
	$(DEV)/bin/python -m docs.site

wheel-check: $(DEV)/installed
	bash .ci/check-wheel $(PYTHON)

clean:
	rm -rf $(RUN) $(DEV) build dist

$(RUN)/installed: PACKAGE := .
$(DEV)/installed: PACKAGE := .[dev]
$(RUN)/installed $(DEV)/installed: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet uv
	$(@D)/bin/uv pip install --quiet --compile-bytecode --python $(@D) --editable "$(PACKAGE)"
	touch $@
