"""The report of a population projection: a summary, and a page for each place."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rcbayes_core.export.projection_svg import svg_of
from rcbayes_core.figures import projection as charts
from rcbayes_core.population.result import Projections
from rcbayes_core.population.variants import MAIN
from rcbayes_core.wording import projection as wording

MOST_PAGES = 300


def report_html(result: Projections, title: str = "", variant: str | None = None) -> str:
    """Of one ``variant``, by default the first. Its summary sets the others beside it."""
    import jinja2

    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    template = environment.from_string(Path(__file__).with_name("projection.html").read_text(encoding="utf-8"))
    variants, shown = result.by_variant, result.of_variant(variant) if variant else result
    places, names = wording.places(shown), shown.area_names
    own = names[places[0]] if len(places) == 1 else "" if "popul" in shown.name.casefold() else shown.name
    has_top, errors = len(places) == 1 or bool(shown.regions), shown.validation_table()
    return template.render(
        title=title if own in title else f"{title}: {own}" if title else own,
        years=shown.years,
        variant=shown.variant if variants or shown.variant != MAIN else "",
        lead=wording.lead(shown, places[0]) if has_top else "",
        why=wording.why(shown, places[0]) if has_top else "",
        cautions=[*shown.notices[: shown.cautions], *list(shown.errors.values())[:20]],
        table=wording.areas_summary(shown) if len(places) > 1 else None,
        variants=_variants(variants, places[0]) if variants else None,
        checked=wording.checked(shown),
        errors=None if errors is None else wording.display_errors(errors),
        notes=shown.notices[shown.cautions :],
        means=wording.MEANS,
        pages=(_page(shown, place) for place in places[:MOST_PAGES]),
        left_out=max(len(places) - MOST_PAGES, 0),
    )


def _variants(variants: Mapping[str, Projections], place: str) -> dict[str, Any]:
    first, *_ = variants.values()
    return {
        "name": first.area_names[place],
        "chart": svg_of(charts.variants(variants, place), "The population in each variant", 720, 190),
        "table": wording.variants_summary(variants, place),
        "step": wording.steps(first)[-1],
    }


def _page(result: Projections, place: str) -> dict[str, Any]:
    name, last, why = result.area_names[place], result.years[-1], wording.why(result, place)
    named = [name, *(result.area_names[area] for area in result.members.get(place, ()))]
    page = {
        "name": name,
        "lead": wording.lead(result, place),
        "cautions": [text for text in result.notices[: result.cautions] if any(each in text for each in named)],
        "fan": svg_of(charts.fan(result, place), "The population over the years"),
        "pyramid": svg_of(charts.pyramid(result, place, last, ticks=5), f"The people of {last} by age and sex"),
        "people": wording.area_summary(result, place),
        "ages": wording.ages_summary(result, place) if not wording.is_even(result.grid) else None,
        "why": why,
    }
    if why:
        page["bars"] = svg_of(charts.components(result, place), "The components of change in each step", 720, 130)
        page["components"] = wording.components_table(result, place)
        page["assumptions"] = wording.assumptions_table(result, place)
    return page
