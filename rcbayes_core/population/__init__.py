"""Population projections by age and sex: cohort-component and cohort-change.

Arrays are by trajectory, sex (female, male) and age group. A group is as wide as a step is long; the last is open.
"""
