"""The schedule as a value, with bundled and simulated examples."""
