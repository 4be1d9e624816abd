"""`View`: what a caller wants of a table, and the measures that it can name."""

from dataclasses import dataclass

from rcbayes_core.data.labelled import Quantity

MEASURES: dict[str, tuple[Quantity, str]] = {
    "population": ("people", "gq"),
    "migrants": ("moves", ""),
    "in_migrants": ("moves", r"in|ins|in ?(migra\w+|flows?)|immigra\w+|arrivals"),
    "out_migrants": ("moves", r"out|outs|out ?(migra\w+|flows?)|emigra\w+|departures"),
    "immigrants": ("moves", r"immigra\w+"),
    "emigrants": ("moves", r"emigra\w+"),
    "net_migrants": ("net", "migration"),
    "births": ("births", r"(number of |total )?(live ?)?births?( counts?)?|(lebend)?geborene|geburten|naissances"),
    "deaths": ("deaths", r"(number of |total )?deaths?( counts?)?|gestorbene|sterbefalle|deces"),
    "rate": ("rate", r"n?mx|asfr|fx|(death|mortality|fertility|birth|net|net migration) rates?"),
    "qx": ("probability", r"(1000 ?)?[n15]? ?q ?x( .*)?"),
    "death_probability": ("probability", r"(death probability|probability of (death|dying))( .*)?"),
    "lx": ("", "survivors|number surviving"),
    "Lx": ("", r"[n15] ?l ?x|person years( lived)?|years lived"),
    "ex": ("", r"life expectancy|expectation of life"),
    "life_expectancy": ("", "e 0"),
    "tfr": ("", "tf|total fertility( rate)?"),
}
"""What each is, and a pattern of its other headings. A name that is not here is found only as it is written."""


@dataclass(frozen=True)
class View:
    """The dimensions that are kept apart, where a table has them, and the measures that are read.

    A table needs the first of the ``measures`` or one that can stand in its place, and all that are ``needed``.
    """

    what: str
    """As in "the future totals"."""
    dimensions: tuple[str, ...]
    measures: tuple[str, ...]
    """Those by age."""
    totals: tuple[str, ...] = ()
    """Those of a table that is not by age."""
    needed: tuple[str, ...] = ()
    allows_gaps: bool = False
    """Whether an age may have no value."""
    is_guessed: bool = True
    """Whether a dimension that nobody named is looked for."""
    wants_exposure: bool = False
    """Whether a population from another table should be each period's mean."""
    rate_headings: str = ""
    """A pattern for its ``rate``, if that is of births or deaths. Its rates are then divided by any stated base."""
    texts: tuple[str, ...] = ()
    """The columns of a short list, which is read row by row and as text: see `lists`."""

    @property
    def is_panel(self) -> bool:
        """Whether it is net migration and its population by age."""
        return {"net_migrants", "population"} <= set(self.measures)


PEOPLE = View("population", ("area", "period", "sex"), ("population",), needed=("population",))
