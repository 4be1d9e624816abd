"""The joint model: one flow's rates for every area, sex, year and age. ``docs/rates.md`` gives the method."""
