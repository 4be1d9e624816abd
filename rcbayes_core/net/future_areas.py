"""`FutureAreas`: the areas of the future totals, paired with those of the fit and of the future population."""

from rcbayes_core.data.labelled import LabelledTable, Place, names_of
from rcbayes_core.net.result import PanelFit
from rcbayes_core.reading.areas import Places, pair_and_say, places_in
from rcbayes_core.reading.options import Dialogue, Options


class FutureAreas:
    """Results have the totals' labels. ``fitted`` has the fit's label for each of those that it knows."""

    def __init__(self, totals: Places, fit: PanelFit | None) -> None:
        dialogue, self._totals, known = Dialogue(Options()), totals, places_in(fit) if fit else {}
        self.fitted = pair_and_say(known, totals, ("fit", "table of future totals"), dialogue)
        self.notices = dialogue.notices
        self._labels = {ours: theirs for theirs, ours in self.fitted.items()}
        self._places = {**known, **{label: own for label, own in totals.items() if label not in self.fitted}}
        places = {**known, **totals}
        for label, ours in self.fitted.items():
            own = totals[label]
            self._places[ours] = Place(known[ours].code or own.code, known[ours].name or own.name)
            places[label] = self._places[ours]
        self.names = names_of({label: places[label] for label in totals or known})

    def label(self, area: str) -> str:
        """The totals' label for an area that is given by that, by the fit's or by its name."""
        if area in (self._totals or self._places):
            return area
        return self._labels.get(area) or self.names.label(area)

    def paired(self, people: LabelledTable) -> LabelledTable:
        """The future population, with the totals' labels."""
        theirs, dialogue = places_in(people), Dialogue(Options())
        same = theirs.keys() & self._totals.keys()
        taken = {self.fitted.get(label, label) for label in same}
        pairs = pair_and_say(
            {label: place for label, place in self._places.items() if label not in taken},
            {label: place for label, place in theirs.items() if label not in same},
            ("projection", "future population"),
            dialogue,
        )
        labels = {label: self._labels.get(ours, ours) for label, ours in pairs.items()}
        return people.relabelled("area", labels).said(*dialogue.notices)
