"""What the Many areas page knows of its groups from their table: what they are, and their period."""

from dataclasses import dataclass

from rcbayes_core.analysis.comparable import period_in
from rcbayes_core.api.groups import Batch
from rcbayes_core.api.groups_saved import Run
from rcbayes_core.reading.schedules import understand_groups
from rcbayes_core.wording.areas import group_noun
from rcbayes_ui import workspace
from rcbayes_ui.reading import intake


@dataclass(frozen=True)
class Naming:
    """A ``noun`` for one group, such as ``sex`` or ``county``, and any ``period`` that was chosen for them all."""

    noun: str
    period: str = ""


def naming(run: Run, batch: Batch | None) -> Naming:
    """The table speaks only for results of its present data. Otherwise the groups' names are all there is."""
    if batch is None or batch.schedules != run.batch.schedules:
        return Naming(group_noun(run.fits.names))
    if (upload := intake.current("groups")) is None:
        return Naming("area" if "areas_example" in workspace.current().memory else group_noun(run.fits.names))
    outcome = upload.read(lambda document, dialogue, more: understand_groups(document, dialogue, more.get("by", ())))
    menus = outcome.dialogue.menus.values()
    by = [column for menu in menus if menu.option == "by" for column in menu.chosen]
    filters = [menu.chosen[0] for menu in menus if menu.option == "where" and len(menu.chosen) == 1]
    return Naming(group_noun(run.fits.names, by), period_in(", ".join(filters)))
