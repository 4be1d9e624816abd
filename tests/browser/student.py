"""A visitor who fits a simulated table that nobody else has, for the fault tests and the classroom benchmark."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from playwright.sync_api import Locator, Page

from rcbayes_core.examples.simulate import simulate_schedule
from tests.browser import driver

_CURVE = {"a1": 0.02, "alpha1": 0.1, "a2": 0.06, "alpha2": 0.1, "mu2": 20, "lambda2": 0.4, "c": 0.003}


@dataclass(frozen=True)
class Student:
    page: Page
    number: int

    @property
    def table(self) -> pd.DataFrame:
        made = simulate_schedule({**_CURVE, "mu2": 18 + self.number % 8}, 500_000, seed=self.number)
        return pd.DataFrame({"age": made.age_from, "migrants": made.migrants, "population": made.population}, dtype=int)

    @property
    def fit_button(self) -> Locator:
        return self.page.locator(".st-key-fit_button button:visible")

    @property
    def verdict(self) -> Locator:
        return self.page.get_by_test_id("stAlert").filter(has_text="R-hat")

    def upload(self, url: str) -> None:
        """Come as a new visitor, and upload the table. Every student's file has the same name."""
        self.page.context.clear_cookies()
        driver.visit(self.page, f"{url}/fit")
        content = self.table.to_csv(index=False).encode()
        self.page.locator("input[type=file]").first.set_input_files(
            {"name": "homework.csv", "mimeType": "text/csv", "buffer": content}
        )
        self.page.get_by_text("from 0 to 90").first.wait_for()
        driver.wait_idle(self.page)

    def has_own_fit(self) -> bool:
        """Whether the rates to download hold this student's data, with a curve that peaks where theirs does."""
        self.page.get_by_role("tab", name="Rates by age").click()
        with self.page.expect_download() as download:
            self.page.get_by_role("button", name="Rates (CSV)").click()
        rates, own = pd.read_csv(download.value.path()), self.table
        peak = 18 + self.number % 8 + np.log(_CURVE["lambda2"] / _CURVE["alpha2"]) / _CURVE["lambda2"]
        same_data = np.allclose(rates["observed"], own["migrants"] / own["population"])
        return bool(same_data and abs(rates["median"].idxmax() - peak) < 2)
