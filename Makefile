# `make run` opens the app, and `make test` runs the tests. Each first sets up all it needs, in .venv.
# ARGS passes flags on, as in `make run ARGS="--port 8600"`. PYTHON chooses the interpreter.

VENV ?= .venv
BIN = $(VENV)/bin
LOCK = requirements.lock

# The first Python that is tested (3.11 to 3.13) and can make an environment; failing that, a later one.
python_below = $(shell for name in python3 python3.13 python3.12 python3.11 python; do \
	$$name -c 'import ensurepip, sys; sys.exit(not (3, 11) <= sys.version_info < $(1))' 2>/dev/null \
	&& echo $$name && break; done)
tested := (3, 14)
any := (4,)
PYTHON ?= $(or $(call python_below,$(tested)),$(call python_below,$(any)))

# An environment is kept only if its set-up ended, its Python still runs, and no other Python is asked for.
version_of = $(shell "$(1)" -c 'import sys; print(sys.version)' 2>/dev/null)
present := $(if $(wildcard $(VENV)/.run),$(call version_of,$(BIN)/python))
wanted := $(if $(filter file,$(origin PYTHON)),$(present),$(call version_of,$(PYTHON)))
AFRESH := $(if $(present),$(if $(subst $(present),,$(wanted)),afresh),afresh)

# uv is several times faster than pip, but does not read pip's settings; so pip takes over where uv fails.
# The locked versions may have no wheels for a later Python, so that one takes the newest.
install = rm -f "$(VENV)/.run" "$(VENV)/.dev"; \
	locked=$$("$(BIN)/python" -c 'import sys; print("--constraint $(LOCK)" if sys.version_info < $(tested) else "")'); \
	"$(BIN)/python" -m pip install --quiet --disable-pip-version-check $$locked uv \
	&& "$(BIN)/uv" pip install --quiet --compile-bytecode --python "$(BIN)/python" $$locked --editable '$(1)' \
	|| "$(BIN)/python" -m pip install $$locked --editable '$(1)' \
	|| { echo "The set-up failed. Run make again, which starts afresh; PYTHON= names a Python from 3.11 to 3.13."; exit 1; }

.PHONY: run test lint lock windows clean afresh

run: $(VENV)/.run
	exec "$(BIN)/python" -m rcbayes_core app $(ARGS)

test: $(VENV)/.dev
	"$(BIN)/python" -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile $(ARGS)

lint: $(VENV)/.dev
	"$(BIN)/ruff" check
	"$(BIN)/ruff" format --check
	"$(BIN)/mypy"
	"$(BIN)/lint-imports" --no-cache

# Keeps the versions that are locked. ARGS=--upgrade takes the newest.
lock:
	"$(or $(wildcard $(BIN)/uv),uv)" pip compile --quiet --universal --all-extras --python-version 3.11 --no-annotate \
		--custom-compile-command "make lock" --output-file $(LOCK) pyproject.toml $(ARGS)

windows: $(VENV)/.run
	"$(BIN)/python" windows/build.py $(ARGS)

clean:
	rm -rf "$(VENV)" build dist .mypy_cache .pytest_cache .ruff_cache .hypothesis

afresh:
	@test -n "$(PYTHON)" || { echo "Python 3.11 to 3.13, with its venv module, is needed. Install it, or name it: make PYTHON=/path/to/python"; exit 1; }
	"$(PYTHON)" -m venv $(if $(wildcard $(VENV)/pyvenv.cfg),--clear) "$(VENV)"

$(VENV)/.run: pyproject.toml $(LOCK) $(AFRESH)
	@echo "Installing rcbayes and its dependencies in $(VENV)"
	@$(call install,.)
	@touch "$@"

$(VENV)/.dev: pyproject.toml $(LOCK) $(AFRESH)
	@echo "Installing rcbayes and its development tools in $(VENV)"
	@$(call install,.[dev])
	@touch "$@" "$(VENV)/.run"
