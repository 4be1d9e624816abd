"""Remake the bundled standards that are fitted to the public data, in ``rcbayes_core/model/standards.json``."""

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd

import rcbayes_core as rc
from benchmarks.harness import data_folder
from benchmarks.regional import rows_of, schedule_of
from rcbayes_core.api.standards import standard_of
from rcbayes_core.model.standards import FITTED

SEED = 1
_BAVARIA = "2017-19. Data: Bayerisches Landesamt für Statistik, through Goes and Engelhardt (2026)."
_ICELAND = "1998-2016. Data: Statistics Iceland."
_TASMANIA = "Moves into Tasmania from other states, 2017. Data: Australian Bureau of Statistics."
_FLORIDA = "The example of Yeung, Alexander and Riffe (2023), which resembles Florida. Not known to be observations."
_AUSTRALIA = "2012-16. Data: Australian Bureau of Statistics."


def sources(data: Path) -> Iterator[tuple[str, str, rc.Schedule]]:
    """Each standard's name, credit and data."""
    bavaria, iceland = rows_of(data, "Bavaria"), rows_of(data, "Iceland")
    overseas = pd.read_csv(data / "regions/australia/overseas.csv").query("year >= 2012")
    town = bavaria[bavaria["area"] == "Passau (Krfr.St)"]
    capital, is_remote = (
        iceland[iceland["area"] == "Capital"],
        iceland["area"].isin(["Westfjords", "Northwest", "East"]),
    )
    for name, credit, rows, flow in (
        ("Student town, arrivals", f"Moves into the city of Passau, {_BAVARIA}", town, "in_migrants"),
        ("Student town, departures", f"Moves out of the city of Passau, {_BAVARIA}", town, "out_migrants"),
        ("Capital, arrivals", f"Moves into Iceland's capital region, {_ICELAND}", capital, "in_migrants"),
        ("Capital, departures", f"Moves out of Iceland's capital region, {_ICELAND}", capital, "out_migrants"),
        (
            "Rural area, departures",
            f"Moves out of Iceland's remotest regions, {_ICELAND}",
            iceland[is_remote],
            "out_migrants",
        ),
        ("Immigrants", f"Arrivals in Australia from overseas, {_AUSTRALIA}", overseas, "immigrants"),
        ("Emigrants", f"Departures from Australia for overseas, {_AUSTRALIA}", overseas, "emigrants"),
    ):
        yield name, credit, schedule_of(rows, flow, name)
    yield "Retirement area, arrivals", _TASMANIA, rc.read_schedule(data / "schedules/australia-tasmania-in.csv")
    yield "Retirement peak", _FLORIDA, rc.example("florida")


def main() -> None:
    entries = []
    for name, credit, schedule in sources(data_folder()):
        fit = rc.fit(schedule, seed=SEED)
        print(fit, flush=True)
        entries.append(json.dumps(replace(standard_of(fit), name=name, credit=credit).to_dict(), ensure_ascii=False))
    FITTED.write_text("[\n" + ",\n".join(entries) + "\n]\n", encoding="utf-8")


if __name__ == "__main__":
    main()
