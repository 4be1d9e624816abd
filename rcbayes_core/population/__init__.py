"""Population projections by age and sex. `step.advance` has the balancing equation; a method only supplies migration.

People are arrays by trajectory, area, sex (female, male) and age group. A group is as wide as a step is long; the last
is open.
"""
