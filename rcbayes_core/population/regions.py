"""The user's regions, and the areas that a label in one of the short lists stands for."""

from collections.abc import Iterable, Mapping
from typing import Any

from rcbayes_core.data.labelled import LabelledTable, Place
from rcbayes_core.errors import InputError, blaming
from rcbayes_core.population.tables import Reading
from rcbayes_core.reading import View
from rcbayes_core.reading.areas import pair_areas, places_in
from rcbayes_core.reading.options import nearest_first
from rcbayes_core.reading.tables import read_input
from rcbayes_core.reading.vocabulary import fold, names_whole
from rcbayes_core.text import listed

REGIONS = View("regions", (), (), needed=("area", "region"), texts=("region", "area"))


def read_regions(source: Any, people: LabelledTable, reading: Mapping[str, Reading] = {}) -> dict[str, tuple[str, ...]]:
    """Each region's areas: the sums in ``people``, then those of the ``source``, if any. Regions may overlap."""
    sums = {people.area_names[label]: _parts(label, people) for label in people.sums}
    if source is None:
        return sums
    frame, found = read_input(source, "regions", REGIONS, reading).frame, dict[str, list[str]]()
    with blaming(REGIONS.what):
        known = located(zip(frame["area"], frame["row"], strict=True), people, sums)
        taken = {*people.rows_by_area, *(people.area_names[label] for label in people.rows_by_area)}
        for area, region, row in zip(frame["area"], frame["region"], frame["row"], strict=True):
            if not area:
                raise InputError(f"Row {row}, column area: it is blank. Name an area of {region}, or remove the row.")
            if region in taken or fold(region) == "all areas":
                raise InputError(
                    f"Row {row}, column region: {region!r} is already the name of an area, or of the whole. Give the "
                    f"region another, such as '{region} region'."
                )
            if region:
                found.setdefault(region, []).extend(known[area][1])
        for region in (region for region in found if region in sums and set(found[region]) != set(sums[region])):
            raise InputError(
                f"Row {frame['row'][frame['region'] == region].iloc[0]}, column region: in the population, {region} is "
                f"the sum of {people.area_names.listed(sums[region])}. List the same areas, or give another name."
            )
    return sums | {region: tuple(dict.fromkeys(areas)) for region, areas in found.items()}


def _parts(label: str, people: LabelledTable) -> tuple[str, ...]:
    if label not in people.sums:
        return (label,)
    return tuple(area for part in people.sums[label] for area in _parts(part, people))


def located(
    rows: Iterable[tuple[str, int]], people: LabelledTable, regions: Mapping[str, tuple[str, ...]]
) -> dict[str, tuple[str, tuple[str, ...]]]:
    """For each label, with its row: the area or region that it names, or "" for the whole; and the areas in that."""
    firsts, names = dict(reversed(list(rows))), people.area_names
    places = {region: people.places.get(names.label(region), Place()) for region in regions} | places_in(people)
    pairs = pair_areas(places, {label: Place() for label in firsts if label})
    found = {}
    for label, row in sorted(firsts.items(), key=lambda pair: pair[1]):
        own = pairs.get(label) or pair_areas(places, {label: Place()}).get(label) or names.label(label)
        if own in places:
            found[label] = own, regions.get(own, (own,))
        elif names_whole(label):
            found[label] = "", tuple(people.rows_by_area)
        else:
            nearest = listed(nearest_first((names[each] for each in places), label))
            raise InputError(
                f"Row {row}, column area: {label!r} is not in the population{' or the regions' * bool(regions)}. "
                f"Write it as one of {nearest}."
            )
    return found
