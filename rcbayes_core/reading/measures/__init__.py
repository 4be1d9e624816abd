"""From a table's columns to migrants, population, rates and precision."""
