"""What the tests of the exports, the fit command and the Results page share."""

from pathlib import Path

import numpy as np

AWKWARD = "=1+1 <b>x</b> [a](b) $x$ ../x \"'''\nraise SystemExit # {{ 7*7 }} \\ Ō"
SAVED = Path(__file__).parent / "saved"
"""Fits of simulated data, as each version of the format first wrote them. Add files here; never remake one."""


def by_formula(p, ages):
    """The Rogers-Castro curve as the papers print it, by draw and age."""
    p, x = {name: np.ravel(draws)[:, None] for name, draws in p.items()}, np.asarray(ages, dtype=float)
    rates = p["a1"] * np.exp(-p["alpha1"] * x) + p["c"]
    for n in (n for n in "235" if f"a{n}" in p):
        since = x - p[f"mu{n}"]
        rates = rates + p[f"a{n}"] * np.exp(-p[f"alpha{n}"] * since - np.exp(-p[f"lambda{n}"] * since))
    return rates + (p["a4"] * np.exp(p["lambda4"] * x) if "a4" in p else 0)


def rates_by_formula(fit, ages):
    """Each draw's curve times its departure, at whole ages."""
    departures = fit.departures.log_ratio
    return by_formula(fit.values, ages) * np.exp(departures.reshape(-1, departures.shape[-1])[:, list(ages)])
