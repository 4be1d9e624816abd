# This workflow passes actionlint, but has not yet been run. `.ci/run` is the check that every change passes.
name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  tests:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11", "3.13"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    env:
      TESTS_MAY_LACK: ../shared,CmdStan,Windows,POSIX
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
          cache-dependency-path: requirements.lock
      - run: python -m pip install --constraint requirements.lock --editable ".[dev]"
      - run: python -m playwright install --with-deps chromium
      - if: matrix.os == 'ubuntu-latest' && matrix.python == '3.11'
        run: ruff check && ruff format --check && mypy && lint-imports
      - run: python -m pytest --numprocesses auto --dist loadfile
