"""Where the files that are not Python packages live: ``app.py``, ``pages/``, ``stan/`` and ``.streamlit/``."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent

ROOT = _PACKAGE / "_bundle" if (_PACKAGE / "_bundle").is_dir() else _PACKAGE.parent
"""Inside the package when installed from a wheel; the checkout otherwise."""

STAN_FOLDER = ROOT / "stan"
