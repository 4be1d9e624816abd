"""Both engines' posteriors, side by side. It needs CmdStan."""

from __future__ import annotations

import argparse

import rcbayes_core as rc
from benchmarks.harness import print_table
from rcbayes_core.examples.schedules import example
from rcbayes_core.text import format_number


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", help="a table to fit; the Florida example by default")
    parser.add_argument("--components", default="auto")
    parser.add_argument("--priors", default="default")
    options = parser.parse_args()
    schedule = rc.read_schedule(options.file) if options.file else example("florida")
    fits = {
        engine: rc.fit(schedule, components=options.components, priors=options.priors, engine=engine)
        for engine in ("embedded", "cmdstan")
    }
    ours, theirs = (fit.parameters.set_index("name")[["median", "lower", "upper"]] for fit in fits.values())
    gaps = (ours["median"] - theirs["median"]).abs() / (ours["upper"] - ours["lower"])
    rows = [
        (name, *("{} ({} to {})".format(*map(format_number, each.loc[name])) for each in (ours, theirs)), f"{gap:.1%}")
        for name, gap in gaps.items()
    ]
    checks = [fit.diagnostics for fit in fits.values()]
    rows.append(("Converged", *("yes" if fit.converged else "no" for fit in fits.values()), ""))
    rows.append(("R-hat; least bulk ESS", *(f"{each.max_rhat:.3f}; {each.min_ess_bulk:,.0f}" for each in checks), ""))
    print_table(["Median (95% interval)", *fits, "Gap in medians, of the interval's width"], rows)


if __name__ == "__main__":
    main()
