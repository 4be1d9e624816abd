"""The parts of the Compare page, and the ways to it from the others."""
