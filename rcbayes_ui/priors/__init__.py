"""The parts of the Prior sensitivity page."""
