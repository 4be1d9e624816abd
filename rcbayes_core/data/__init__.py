"""The schedule as a value, and its age groups."""
