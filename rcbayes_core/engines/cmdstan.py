"""The cmdstan engine: the user's own CmdStan, through cmdstanpy."""

import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path

import cmdstanpy
import numpy as np
import psutil

from rcbayes_core.engines.base import METRIC_WARMUP, STATISTICS, Draws, Run, Target
from rcbayes_core.engines.cmdstan_cache import HOW_TO_GET_IT, executable, last_lines
from rcbayes_core.errors import EngineError

_POLL_SECONDS = 0.2


def sample(target: Target, run: Run, progress: Callable[[float], None] | None = None) -> Draws:
    """Run NUTS in CmdStan, one process for each chain and up to ``run.threads`` at a time. It leaves no file behind."""
    program = executable(target.program)
    with (
        tempfile.TemporaryDirectory(prefix="rcbayes-cmdstan-", ignore_cleanup_errors=True) as name,
        cmdstanpy.disable_logging(),
        ThreadPoolExecutor(1) as thread,
    ):
        folder = Path(name).resolve()
        future = thread.submit(_sample, program, target, run, folder)
        try:
            # cmdstanpy takes no callback, so progress is read off the files that the chains write.
            while wait([future], _POLL_SECONDS).not_done:
                if progress:
                    progress(min(_rows_written(folder) / (len(run.starts) * (run.warmup + run.draws)), 1.0))
        finally:
            while not future.done():  # interrupted, while cmdstanpy goes on to start the chains that are left
                _stop_chains(folder)
                wait([future], _POLL_SECONDS / 4)
        draws = future.result()
    if progress:
        progress(1.0)
    return draws


def _sample(program: Path, target: Target, run: Run, folder: Path) -> Draws:
    try:
        model = cmdstanpy.CmdStanModel(exe_file=program)
    except (ValueError, RuntimeError) as error:
        raise EngineError(f"This CmdStan cannot be used: {error} {HOW_TO_GET_IT}") from error
    chains, size = run.starts.shape
    dense = run.inverse_metric is not None and run.inverse_metric.ndim == 2
    # Stan means to squeeze its windows into a short warm-up. With no windows, it is sure to keep the metric.
    window = 0 if 0 < run.warmup < METRIC_WARMUP else None
    try:
        result = model.sample(
            data=dict(target.data),
            chains=chains,
            parallel_chains=min(run.threads, chains),
            force_one_process_per_chain=True,
            seed=int(run.seed),
            inits=[{"z": start} for start in run.starts],
            iter_warmup=run.warmup,
            iter_sampling=run.draws,
            save_warmup=True,
            adapt_engaged=run.warmup > 0,
            adapt_delta=float(run.adapt_delta) if run.warmup else None,
            adapt_init_phase=window,
            adapt_metric_window=window,
            adapt_step_size=window,
            max_treedepth=run.max_treedepth,
            metric="dense_e" if dense else "diag_e",
            inv_metric=run.inverse_metric,
            step_size=float(run.step_size),
            output_dir=folder,
            sig_figs=17,
            show_progress=False,
        )
        table, columns = result.draws().swapaxes(0, 1), result.column_names
    except (ValueError, RuntimeError, OSError) as error:
        cause = last_lines(str(error).partition("Command and output files")[0])
        raise EngineError(f"CmdStan could not sample the {target.program} model. {cause}") from error
    statistics = {name: table[..., columns.index(column)].copy() for name, column in STATISTICS.items()}
    parameters = [index for index, column in enumerate(columns) if not column.endswith("__")][:size]
    return Draws(np.ascontiguousarray(table[..., parameters]), statistics)


def _rows_written(folder: Path) -> int:
    rows = 0
    for path in folder.glob("*.csv"):
        with suppress(OSError), path.open("rb") as file:
            rows += sum(not line.startswith((b"#", b"lp__")) for line in file)
    return rows


def _stop_chains(folder: Path) -> None:
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            if any(folder.name in word for word in child.cmdline()):
                child.kill()
