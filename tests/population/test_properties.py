"""What must hold for every method, with tiny areas and empty ages among the inputs."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import rcbayes_core as rc
from rcbayes_core.population import step
from rcbayes_core.population.chance import Chance
from rcbayes_core.population.inputs import read_inputs
from rcbayes_core.population.plan import draft_projection
from rcbayes_core.population.running import run_plan
from rcbayes_core.population.settings import ProjectionSettings
from tests.population.samples import CITY, COAST, FARMS, MOBILITY, by_age, fit_of_flows, flows, panel

AREAS = CITY, COAST, FARMS
METHODS = (
    *("implied-flows", "cohort-change", "implied-and-net", "recent", "basic", "deterministic"),
    *("given", "model-schedule", "no-migration", "flows", "flows as given"),
)
MORE = pd.DataFrame(
    [("births", "fertility", "+15%"), ("arrivals", "in_migration", "+30%"), ("net", "net_migrants", "+20")],
    columns=["variant", "assumption", "change"],
)


def planned(method, seed, sizes, empty, **lists):
    rng = np.random.default_rng(seed)
    shape = (
        np.array(sizes)[:, None, None, None]
        * np.exp(-((np.arange(18) / 14) ** 3))
        * rng.lognormal(0, 0.5, (3, 2, 1, 18))
    )
    counts = rng.poisson(shape, (3, 2, 2, 18)) * (rng.random((3, 2, 2, 18)) > empty)
    counts[..., 5] += 1
    tables, chosen = {"population": by_age({"population": counts}, years=(2010, 2020))}, {}
    if method in ("model-schedule", "no-migration"):
        tables = {"population": tables["population"].query("year == 2020"), "fertility": 1.9}
    if method == "model-schedule":
        tables["totals"] = pd.DataFrame({"area": AREAS, "net_migrants": [0, 1, 30]})
    elif method in ("implied-and-net", "recent", "basic", "deterministic"):
        tables["net"] = pd.concat([panel(students=2, area=area) for area in AREAS])
        chosen = {"net_ages": "end"} | ({} if "net" in method else {"method": "components", "net_method": method})
    elif method == "given":
        tables["net_by_age"] = by_age({"net_migrants": np.r_[0, 0, 0, -30, 40, [1] * 13]})
    elif method == "flows":
        tables["flows"] = flows().drop(columns=["immigrants", "emigrants"])
    elif method == "flows as given":
        tables["flows"] = by_age({"in_migrants": 50 * MOBILITY, "out_probability": 3 * MOBILITY})
    elif method == "cohort-change":
        chosen = {"method": method}
    draft = draft_projection(read_inputs(**tables, **lists), ProjectionSettings(2070, trajectories=20, **chosen))
    plan = draft.finished(fit_of_flows() if method == "flows" else draft.fit())
    assert plan.method == method.removesuffix(" as given") and not plan.errors
    return plan


@pytest.mark.parametrize("method", METHODS)
@settings(derandomize=True, deadline=None, database=None, max_examples=3, phases=[Phase.generate])
@given(st.integers(0, 999), st.permutations([0.7, 12, 3000]), st.sampled_from([0.3, 0.1, 0]))
def test_every_method(method, seed, sizes, empty):
    plan = planned(method, seed, sizes, empty, variants=MORE)
    result = run_plan(plan)
    start = plan.people.censuses[2020].sum(axis=(1, 2))

    for state in step.run(plan.variants["main"].scenario, Chance(range(20), seed)):
        own, end = state.accounts, state.people.sum(axis=(2, 3))
        assert end == pytest.approx(start + own["births"] - own["deaths"] + own["net_migrants"], rel=1e-9, abs=1e-6)
        assert state.people.min() >= 0 and min(own["births"].min(), own["deaths"].min()) >= -1e-6
        assert method != "flows" or np.abs(own["net_migrants"].sum(axis=1)).max() < 1e-6
        start = end

    for variant in result.by_variant.values():
        totals = variant.totals.query("quantity == 'total'").pivot(index="year", columns="area", values="mean")
        if (totals.max() > 10 * totals.iloc[0]).any():
            assert any("hard to believe" in text for text in variant.notices[: variant.cautions])
    assert any("very few people" in text for text in result.notices[: result.cautions])

    main = plan.paths["main"].sum(axis=(2, 3))
    for name in MORE["variant"]:
        more = plan.paths[name].sum(axis=(2, 3))
        if name == "arrivals" and method == "flows":  # all who arrive have left another of the areas
            assert more == pytest.approx(main)
        elif name != "net":
            assert (more >= main * (1 - 1e-9)).all(), name
        elif method != "cohort-change":  # there a set total displaces gains that would have compounded
            assert (more.sum(axis=1) > main.sum(axis=1)).all()

    wanted = [
        (2045, FARMS, None, None, 1.3 * main[4, 2] + 5),
        (2045, None, None, None, 1.1 * main[4].sum() + 20 + main[4, 2]),
    ]
    wanted.append((2070, CITY, "male", "20-39", 17))
    control = pd.DataFrame(wanted, columns=["year", "area", "sex", "age", "population"])
    states = list(
        step.run(planned(method, seed, sizes, empty, control=control).variants["main"].scenario, Chance(range(20)))
    )
    met = states[4].people[:, 2], states[4].people, states[-1].people[:, 0, 1, 4:8]
    for people, (*_, total) in zip(met, wanted, strict=True):
        assert people.reshape(20, -1).sum(axis=1) == pytest.approx(total, rel=1e-6)
    assert min(state.people.min() for state in states) >= 0


@pytest.mark.parametrize("method", ["auto", "cohort-change"])
def test_a_higher_table_of_past_fertility_gives_more_people(method):
    tables = rc.example_population()
    higher = tables | {"fertility": tables["fertility"].assign(rate=tables["fertility"]["rate"] * 1.15)}
    before, after = (rc.project_population(**each, to=2040, trajectories=0, method=method) for each in (tables, higher))
    assert (after.accounts["births"][::4] / before.accounts["births"][::4]).to_numpy() == pytest.approx(1.15, abs=0.01)
    assert (after.accounts["end"] > before.accounts["end"]).all()
