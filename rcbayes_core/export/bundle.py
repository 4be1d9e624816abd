"""Every file that a fit leaves behind. ``--out``, `Fit.export` and the Results page all take them from here."""

import json
import logging
import tempfile
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path

from rcbayes_core.export.charts import CHARTS, chart_image
from rcbayes_core.export.code import fit_code
from rcbayes_core.export.files import PathLike, write_files
from rcbayes_core.export.names import safe_name
from rcbayes_core.export.report import report_html
from rcbayes_core.export.saved import SUFFIX, fit_to_bytes
from rcbayes_core.export.tables import TABLES, fit_workbook, table_csv
from rcbayes_core.summaries.schedule import ScheduleFit
from rcbayes_core.wording import sentences


def draws_netcdf(fit: ScheduleFit) -> bytes:
    """`Fit.to_arviz` as the NetCDF file that ArviZ's ``from_netcdf`` opens."""
    tree = fit.to_arviz()
    tree.attrs.update(verdict=sentences.verdict(fit), seed=fit.settings.seed)
    with tempfile.TemporaryDirectory(prefix="rcbayes-") as folder:
        tree.to_netcdf(path := Path(folder, "draws.nc"), engine="h5netcdf")
        return path.read_bytes()


FILES: dict[str, Callable[[ScheduleFit], bytes | str]] = {
    "report.html": report_html,
    "results.xlsx": fit_workbook,
    **{f"{name}.csv": partial(table_csv, name=name) for name in TABLES},
    **{f"{name}.png": partial(chart_image, name=name, kind="png") for name in CHARTS},
    **{f"{name}.svg": partial(chart_image, name=name, kind="svg") for name in CHARTS},
    "fit.json": lambda fit: json.dumps(fit.to_dict(), indent=2) + "\n",
    f"fit{SUFFIX}": fit_to_bytes,
    "draws.nc": draws_netcdf,
    "repeat_fit.py": fit_code,
}
"""The names are the same for every fit, so a new result leaves no file of an earlier one beside it."""


_NEEDS = {"draws.nc": ("h5py", "h5netcdf")}
"""Libraries that some Pythons have no build of."""


def why_missing(name: str) -> str:
    """Why this installation cannot make one of `FILES`; empty if it can."""
    for library in _NEEDS.get(name, ()):
        try:
            import_module(library)
        except ImportError:
            return f"{name} is left out, because {library} is missing or broken. Install it to get that file."
    return ""


def result_files(fit: ScheduleFit) -> dict[str, bytes | str]:
    """The contents of each of `FILES` that can be made."""
    return {name: make(fit) for name, make in FILES.items() if not why_missing(name)}


def write_results(fit: ScheduleFit, folder: PathLike) -> None:
    """Write `result_files`. An earlier fit's copy of a file that cannot be made is removed."""
    write_files(folder, files := result_files(fit))
    for name in FILES.keys() - files.keys():
        Path(folder, name).expanduser().unlink(missing_ok=True)
        logging.getLogger(__name__).warning(why_missing(name))


def download_name(fit: ScheduleFit, name: str) -> str:
    """A name for a file that will lie among others' downloads: it says whose it is, and if it is not to be trusted."""
    return f"{safe_name(fit.schedule.name, 'rcbayes')}-{'' if fit.converged else 'NOT-CONVERGED-'}{name}"
