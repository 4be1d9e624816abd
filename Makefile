# `make run` opens the app, and `make test` runs the tests. Each first sets up all it needs, in .venv.
# ARGS passes flags on, as in `make run ARGS="--port 8600"`. PYTHON chooses the interpreter.

VENV ?= .venv
PYTHON ?= $(shell for name in python3 python3.13 python3.12 python3.11 python; do \
	$$name -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$name && break; done)
BIN = $(VENV)/bin

# uv is several times faster than pip, but does not read pip's settings; so pip takes over where uv fails.
install = ("$(BIN)/python" -m pip install --quiet --disable-pip-version-check uv \
	&& "$(BIN)/uv" pip install --quiet --compile-bytecode --python "$(BIN)/python" --editable '$(1)') \
	|| "$(BIN)/python" -m pip install --editable '$(1)'

.PHONY: run test lint clean

run: $(VENV)/.run
	exec "$(BIN)/python" -m rcbayes_core app $(ARGS)

test: $(VENV)/.dev
	"$(BIN)/python" -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile $(ARGS)

lint: $(VENV)/.dev
	"$(BIN)/ruff" check
	"$(BIN)/ruff" format --check
	"$(BIN)/mypy"
	"$(BIN)/lint-imports" --no-cache

clean:
	rm -rf "$(VENV)" build dist .mypy_cache .pytest_cache .ruff_cache .hypothesis

$(VENV)/.made:
	@test -n "$(PYTHON)" || { echo "Python 3.11 or later is needed. Install it, or name it: make PYTHON=/path/to/python"; exit 1; }
	"$(PYTHON)" -m venv "$(VENV)"
	@touch "$@"

$(VENV)/.run: pyproject.toml | $(VENV)/.made
	@echo "Installing rcbayes and its dependencies in $(VENV)"
	@$(call install,.)
	@touch "$@"

$(VENV)/.dev: pyproject.toml | $(VENV)/.made
	@echo "Installing rcbayes and its development tools in $(VENV)"
	@$(call install,.[dev])
	@touch "$@" "$(VENV)/.run"
