"""The parts of the Net migration page."""
