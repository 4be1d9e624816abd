"""Make the lessons' bundled files: Australia's two tables from the public data, and the paths of two runs' chains."""

import argparse
from pathlib import Path

import pandas as pd

import rcbayes_core as rc
from rcbayes_core.analysis.unconverged_example import unconverged_example
from rcbayes_core.examples.overseas import PATH

_MOVES = {
    "New South Wales": "australia-new-south-wales-out.csv",
    "Northern Territory": "australia-northern-territory-out.csv",
    "Australian Capital Territory": "australia-australian-capital-territory-out.csv",
    "Western Australia": "australia-western-australia-out.csv",
}
_STATES = dict(zip(("NSW", "NT", "ACT", "WA", "TAS"), (*_MOVES, "Tasmania"), strict=True))
_DRAWS = 300


def _census(table: pd.DataFrame, code: str) -> pd.DataFrame:
    was_there, is_there = table["origin"] == code, table["destination"] == code
    rows = {"population": was_there, "left": was_there & ~is_there, "arrived": is_there & ~was_there}
    return pd.DataFrame({name: table[each].groupby("age", sort=False)["people"].sum() for name, each in rows.items()})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of public data")
    data = parser.parse_args().data
    moves = {area: pd.read_csv(data / "schedules" / name, index_col="age") for area, name in _MOVES.items()}
    pd.concat(moves, names=["area"]).to_csv(PATH.with_name("australia-moves-2017.csv"))
    table = pd.read_csv(data / "regions" / "australia" / "transitions-2011-2016.csv")
    census = {area: _census(table, code) for code, area in _STATES.items()}
    pd.concat(census, names=["area"]).to_csv(PATH.with_name("australia-census-2016.csv"))

    schedule, failing = unconverged_example()
    runs = {"short": rc.fit(schedule, **failing.as_arguments()), "usual": rc.fit(schedule, components=11)}
    assert [fit.converged for fit in runs.values()] == [False, True]
    paths = {f"{run}_{n}": each[:_DRAWS] for run, fit in runs.items() for n, each in enumerate(fit.draws["mu3"], 1)}
    pd.DataFrame(paths).round(2).to_csv(PATH.with_name("simulated-chains.csv"), index=False)


if __name__ == "__main__":
    main()
