"""Figures 6 and 7 of Yeung, Alexander and Riffe (2023): ``python -m benchmarks.prior_sensitivity [--out DIR]``.

Counts are simulated from a known 11-parameter curve for four sizes of population. Figure 6 fits them under the
published, less informative and more informative priors, with both likelihoods. Figure 7 changes the prior on sigma.
The paper does not give its curve, but says that Table 1's informative priors were chosen with it in mind, so their
centres stand in for it, with a baseline of 0.01.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

import rcbayes_core as rc
from rcbayes_core.analysis.refits import settings_like
from rcbayes_core.api.fit import fit_each
from rcbayes_core.api.sensitivity import PriorSensitivity, measure
from rcbayes_core.examples.simulate import simulate_schedule
from rcbayes_core.export.files import check_folder, write_files
from rcbayes_core.figures import style
from rcbayes_core.figures.checks import overlay_figure
from rcbayes_core.model.curve import curve
from rcbayes_core.model.parameters import FAMILIES, parameter_names
from rcbayes_core.model.presets import PRESETS

POPULATIONS = (10_000, 100_000, 1_000_000, 10_000_000)
TRUTH = {name: PRESETS["rcbayes-table1"][name].first for name in parameter_names(FAMILIES[11])} | {"c": 0.01}
VAGUE = "rcbayes-vague"
"""It gets one attempt only: on a small population, each further one takes minutes."""
WIDTHS = (VAGUE, "rcbayes-table1")
SIGMAS = tuple(name for name in PRESETS if name.startswith("rcbayes-sigma"))
PANELS = ((6, "poisson", WIDTHS), (6, "normal", WIDTHS), (7, "normal", SIGMAS))

Panel = tuple[int, PriorSensitivity]


def _run(population: int) -> Iterator[Panel]:
    schedule = simulate_schedule(TRUTH, population, seed=1, name=f"{population:,} people (simulated)")
    fits = {name: rc.fit(schedule, components=11, likelihood=name, priors="rcbayes") for name in ("poisson", "normal")}
    for figure, likelihood, sets in PANELS:
        fit = fits[likelihood]
        plans = {name: settings_like(fit, priors=name, sampler=rc.Sampler(ladder=name != VAGUE)) for name in sets}
        result = measure(fit, dict(fit_each(fit, plans, None)))
        print(population, likelihood, *(_cell(result, name) for name in ("rcbayes", *sets)), sep=" | ", file=sys.stderr)
        yield figure, result


def _cell(result: PriorSensitivity, name: str) -> str:
    """The error against the truth; and for a refit, the largest move in margins of error and the band's width."""
    fit = result.fits.get(name, result.base)
    if not fit.converged:
        return f"not converged (R-hat {fit.diagnostics.max_rhat:.2f}, {fit.diagnostics.divergences:,} divergent)"
    yearly = fit.predict()
    truth = curve(yearly["age"].to_numpy(), TRUTH)
    cell = f"{np.sqrt(np.mean((yearly['median'] - truth) ** 2)) / truth.mean():.1%}"
    if name in result.fits and result.base.converged:
        row = result.table.set_index("priors").loc[name]
        move = f"{abs(row['shift']):.2f}" if row["beyond_noise"] else "noise"
        cell += f"; {move}; ×{row['width_ratio']:.1f}"
    return cell


def _drawing(results: list[PriorSensitivity], across: int) -> go.Figure:
    titles = [f"{result.base.schedule.name}, {result.base.likelihood}" for result in results]
    down = -(-len(results) // across)
    figure = make_subplots(down, across, subplot_titles=titles, vertical_spacing=0.28 / down)
    for number, result in enumerate(results):
        ages = result.base.schedule.age_from
        truth = style.line(ages, curve(ages, TRUTH), "Truth", "#000000", 1)
        for trace in (*overlay_figure({"rcbayes": result.base, **result.fits}).data, truth):
            if number and "NOT CONVERGED" not in trace.name:
                trace.update(showlegend=False)
            figure.add_trace(trace, number // across + 1, number % across + 1)
    return style.apply_style(figure, 120 + 300 * down).update_layout(legend_y=1 + 0.16 / down, margin_t=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--populations", type=int, nargs="+", default=POPULATIONS)
    parser.add_argument("--out", type=Path, help="write figure-6.html and figure-7.html to this folder")
    options = parser.parse_args()
    if options.out:
        check_folder(options.out)
    panels = [(population, *panel) for population in options.populations for panel in _run(population)]
    print("Each cell: root mean square error over the mean true rate; largest move in margins of error; band width.")
    for figure, sets in ((6, WIDTHS), (7, SIGMAS)):
        names, own = ["rcbayes", *sets], [(size, result) for size, number, result in panels if number == figure]
        print(
            f"\nFigure {figure}\n\n| Population | Likelihood | {' | '.join(names)} |\n|--:|{'---|' * (len(names) + 1)}"
        )
        for population, result in own:
            print(
                f"| {population:,} | {result.base.likelihood} | {' | '.join(_cell(result, name) for name in names)} |"
            )
        if options.out:
            write_files(options.out, {f"figure-{figure}.html": _drawing([result for _, result in own], 2).to_html()})


if __name__ == "__main__":
    main()
