"""The flow-difference methods on real panels: convergence, errors, coverage, and implied against true flows.

    python -m benchmarks.net [--data FOLDER] [--workers N] [--priors paper] [CASE ...]

The cases are washington, washington-held-out, alaska-held-out and iceland-held-out.
"""

from __future__ import annotations

import argparse
import time
from pathlib import Path

from benchmarks.harness import SCHEDULES, print_table
from rcbayes_core.net.fit import plan_fit
from rcbayes_core.net.panel import read_panel
from rcbayes_core.net.result import NetFit
from rcbayes_core.net.settings import METHODS, NetSettings

# The file, the years that a total covers, and the Bayesian method's coefficients. Alaska's flows are annual means.
PANELS = {
    "washington": ("washington-counties.csv", 10, "washington-coefficients.csv"),
    "alaska": ("alaska-boroughs.csv", 1, None),
    "iceland": ("iceland-regions.csv", 1, None),
}
CASES = ("washington", "washington-held-out", "alaska-held-out", "iceland-held-out")
HEADER = (
    *("Method", "Converged", "At first attempt", "MAE", "RMSE", "MAE per 100", "Bias per 100", "80% / 95% coverage"),
    *("Inflow error: total / by age", "Outflow error: total / by age", "Seconds"),
)


def row(fit: NetFit, seconds: float) -> list[str]:
    """One method's figures."""
    results, counts = fit.to_dict(), fit.validation
    rates = fit.validation_table().iloc[-1]
    checks = [area.diagnostics for area in fit.areas.values() if area.diagnostics]
    flows = [results["flow_errors"].get(side) for side in ("in", "out")]
    return [
        METHODS[fit.settings.method],
        f"{sum(each.converged for each in checks)} of {len(fit.areas) + len(fit.errors)}" if checks else "",
        str(sum(each.converged and each.attempts == 1 for each in checks)) if checks else "",
        *(f"{value:.{1 if counts['mae'] > 50 else 2}f}" for value in (counts["mae"], counts["rmse"])),
        *(f"{rates[name]:.2f}" for name in ("mae", "bias")),
        f"{counts['coverage_80']:.1f} / {counts['coverage_95']:.1f}" if checks else "",
        *(f"{flow['total']:.0f}% / {flow['by_age']:.0f}%" if flow else "" for flow in flows),
        f"{seconds:.1f}",
    ]


def main() -> None:
    """Print a table for each case."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", default=CASES)
    parser.add_argument("--data", type=Path, default=SCHEDULES.parent / "panels", help="the folder of panels")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--priors", default="default")
    options = parser.parse_args()
    for case in options.cases:
        file, years, coefficients = PANELS[case.removesuffix("-held-out")]
        if not (options.data / file).is_file():
            raise SystemExit(f"{file} is not in {options.data}. Give its folder with --data.")
        panel, rows = read_panel(options.data / file), []
        for method in METHODS:
            settings = NetSettings(method, years, priors=options.priors, hold_out_last=case.endswith("-held-out"))
            given = options.data / coefficients if coefficients and method == "bayesian" else None
            started = time.perf_counter()
            fit = plan_fit(panel, settings, given).run(workers=options.workers)
            rows.append(row(fit, time.perf_counter() - started))
        print(f"{case}\n")
        print_table(HEADER, rows)


if __name__ == "__main__":
    main()
