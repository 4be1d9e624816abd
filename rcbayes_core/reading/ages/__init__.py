"""From labels to age groups."""
