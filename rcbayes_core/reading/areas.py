"""Areas: paired between two tables, and kept apart where they are sums of others."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Protocol

from rcbayes_core.data.labelled import BOTH, LabelledTable, Place
from rcbayes_core.data.sums import sums_among
from rcbayes_core.reading.options import Dialogue, listing
from rcbayes_core.reading.vocabulary import bare_name, fold

Places = Mapping[str, Place]
_MOST_OFFERED = 30


def pair_areas(ours: Places, theirs: Places) -> dict[str, str]:
    """Our label for each of theirs that has the same label, name or code, or that name with a word such as County."""
    pairs = {label: label for label in theirs if label in ours}

    def name(label: str, place: Place) -> str:
        return fold(place.name or label)

    ways: tuple[Callable[[str, Place], str], ...] = (
        lambda label, place: (place.code or label).lstrip("0").casefold() + "|" + name(label, place),
        name,
        lambda label, place: (place.code or label).lstrip("0").casefold(),
        lambda label, place: bare_name(place.name or label),
    )
    for way in ways if len(pairs) < min(len(ours), len(theirs)) else ():
        sides: dict[str, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
        for side, (places, taken) in enumerate(((ours, set(pairs.values())), (theirs, pairs))):
            for label in (label for label in places if label not in taken):
                sides[way(label, places[label])][side].append(label)
        for key, (own, other) in sides.items():
            if len(own) == len(other) == 1 and key:  # "Kent County" is "Kent", and is not "Kent city"
                is_bare = key in (name(own[0], ours[own[0]]), name(other[0], theirs[other[0]]))
                pairs |= {other[0]: own[0]} if way is not ways[-1] or is_bare else {}
    return pairs


class Fitted(Protocol):
    """A panel, or a fit of one."""

    @property
    def areas(self) -> Mapping[str, object]: ...
    @property
    def errors(self) -> Mapping[str, str]: ...
    @property
    def places(self) -> Places: ...


def places_in(source: LabelledTable | Fitted) -> dict[str, Place]:
    """Every area's code and name, as far as they are known."""
    labels = source.labels("area") if isinstance(source, LabelledTable) else [*source.areas, *source.errors]
    return {label: source.places.get(label, Place()) for label in labels}


def paired(table: LabelledTable, ours: Places, what: tuple[str, str], dialogue: Dialogue) -> LabelledTable:
    """With our labels for its areas. Where both have some left over, those are listed for the user to pair."""
    return table.relabelled("area", pair_and_say(ours, places_in(table), what, dialogue))


def pair_and_say(ours: Places, theirs: Places, what: tuple[str, str], dialogue: Dialogue) -> dict[str, str]:
    """`pair_areas`, with notices. ``what`` names our table and theirs."""
    pairs = pair_areas(ours, theirs)
    if changed := [f"{other} with {_in_full(own, ours)}" for other, own in pairs.items() if other != own]:
        dialogue.say(f"Areas in the {what[1]} were paired with those in the {what[0]}: {listing(changed, 4)}.")
    taken = set(pairs.values())
    own, other = [label for label in ours if label not in taken], [label for label in theirs if label not in pairs]
    if own and other:
        mine, yours = [_in_full(label, ours) for label in own], [_in_full(label, theirs) for label in other]
        dialogue.say(
            f"Only the {what[0]} has {listing(mine)}. Only the {what[1]} has {listing(yours)}. Where two of these are "
            "the same area, pair them: relabel the second as the first."
        )
        for label, name in zip(other[:_MOST_OFFERED], yours, strict=False):
            dialogue.offer("relabel", own, None, label, title=f"“{name}” is", shown=mine)
    return pairs


def _in_full(label: str, places: Places) -> str:
    """With the label, which is what ``relabel`` takes."""
    return label if (name := places[label].name) in label else f"{name} ({label})"


def sums_of(table: LabelledTable, dimension: str, measure: str) -> dict[str, tuple[str, ...]]:
    """The labels whose ``measure`` is the sum of other labels', each with those."""
    if len(labels := table.labels(dimension)) < 3:
        return {}
    codes = [table.places.get(label, Place()).code for label in labels] if dimension == "area" else []
    found = sums_among(table.matrix(dimension, measure), codes, in_any_shape=dimension != "area")
    return {labels[whole]: tuple(labels[part] for part in parts) for whole, parts in sorted(found.items())}


def without_sums(table: LabelledTable, measure: str) -> LabelledTable:
    """With the areas that are sums of others kept apart, in its ``sums``."""
    if not (sums := sums_of(table, "area", measure)):
        return table
    names = table.area_names
    each = (
        f"{names.get(whole, whole)} ({listing((names.get(at, at) for at in parts), 2)})"
        for whole, parts in sums.items()
    )
    apart = replace(table.take(~table.frame["area"].isin(list(sums))), sums=sums)
    return apart.said(f"Kept apart, because they are sums of other areas: {listing(each)}.")


def with_total_sex_named(table: LabelledTable, measure: str) -> LabelledTable:
    """A label that is not understood stands for both sexes if it is their sum."""
    odd = [label for label in table.labels("sex") if label not in ("female", "male", BOTH)]
    if not odd or BOTH in table.labels("sex"):
        return table
    cells = table.cells(["sex"])
    is_full = table.frame.groupby(cells)["sex"].transform("size") > 2
    totals = [label for label in sums_of(table.take(is_full), "sex", measure) if label in odd]
    if not totals:
        return table
    return table.relabelled("sex", {totals[0]: BOTH}).said(f"“{totals[0]}” is the sum of the sexes, and was read so.")
