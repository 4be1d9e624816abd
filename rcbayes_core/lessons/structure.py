"""Counts, rates and age structure: two crude rates, and why they differ (Kitagawa 1955, doi:10.2307/2281213)."""

from rcbayes_core.lessons.picture import BLUE, ORANGE, Layer, Picture, filled
from rcbayes_core.lessons.places import AGES, OLDEST, Place
from rcbayes_core.types import Array

_DRAWN = slice(86)


def _shares(place: Place) -> Array:
    return place.people / place.people.sum()


def crude(rates: Place, people: Place) -> float:
    """The moves per 1,000 people, with one place's rates and another's age structure."""
    return float(1000 * rates.steps @ _shares(people))


def moves(place: Place) -> float:
    """In a year."""
    return float(place.steps @ place.people)


def gmr(place: Place) -> float:
    """The gross migraproduction rate, from birth to `OLDEST`."""
    return float(place.steps[: OLDEST + 1].sum())


def from_structure(one: Place, other: Place) -> float:
    """The part of ``one``'s crude rate less ``other``'s that their age structures account for."""
    return (crude(one, one) - crude(one, other) + crude(other, one) - crude(other, other)) / 2


def structures(one: Place, other: Place) -> Picture:
    """Who lives in each place."""
    layers = (
        Layer(one.name, AGES[_DRAWN], 100 * _shares(one)[_DRAWN], BLUE),
        Layer(other.name, AGES[_DRAWN], 100 * _shares(other)[_DRAWN], ORANGE, "pinned"),
    )
    return Picture("Age", "% of the population", layers, "Who lives in each place, smoothed to single years of age.")


def blend(one: Place, other: Place, ages: float, rates: float) -> Picture:
    """Each age's part of the crude rate, as ``one`` takes so many per cent of ``other``'s ``ages`` and ``rates``."""
    shares = _shares(one) + ages / 100 * (_shares(other) - _shares(one))
    parts = 1000 * shares * (one.steps + rates / 100 * (other.steps - one.steps))
    name = f"{one.name}, changed" if ages or rates else one.name
    layers = (
        filled(name, AGES[_DRAWN], parts[_DRAWN]),
        Layer(other.name, AGES[_DRAWN], (1000 * _shares(other) * other.steps)[_DRAWN], ORANGE, "pinned"),
    )
    caption = f"Crude rates per 1,000, all ages added up. {name}: {parts.sum():.1f}. {other.name}: "
    return Picture("Age", "Moves per 1,000 people of all ages", layers, f"{caption}{crude(other, other):.1f}.")
