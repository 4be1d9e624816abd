"""The parts of the Many areas page."""
