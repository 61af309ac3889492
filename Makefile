# Each target sets up the environment that it needs. PYTHON chooses the interpreter.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := -m pip install --quiet --disable-pip-version-check
# The tests start many processes, which would each compile the package afresh.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint bench

demo: .venv/.runtime
	$(BIN)/polyrisk solve
	@mkdir -p out
	$(BIN)/polyrisk frontier --plot out/frontier.png

test: .venv/.dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses logical --maxprocesses 4 --dist loadfile

lint: .venv/.dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

# make bench SUITES="peers large" runs only those suites.
# benchmarks/contest.py has the variables that choose cells and peers in "mandates" and "cliffs".
bench: .venv/.runtime .venv-peers/.peers
	$(BIN)/python -m benchmarks $(SUITES)

.venv/.runtime: pyproject.toml | .venv/bin/pip
	$(BIN)/python $(INSTALL) --editable .
	@touch $@

.venv/.dev: pyproject.toml | .venv/bin/pip
	$(BIN)/python $(INSTALL) --editable '.[dev]'
	@touch $@ .venv/.runtime

.venv-peers/.peers: benchmarks/requirements.txt | .venv-peers/bin/pip
	.venv-peers/bin/python $(INSTALL) --requirement $<
	@touch $@

.venv/bin/pip .venv-peers/bin/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { \
		echo "polyrisk needs Python 3.11 or later, but '$(PYTHON) --version' says: $$($(PYTHON) --version 2>&1)"; \
		echo "Choose another interpreter, as in: make $(MAKECMDGOALS) PYTHON=python3.12"; exit 1; } >&2
	$(PYTHON) -m venv $(@:/bin/pip=)
