"""From a grid of cells to a table in long form, and the rows of it that are wanted."""
