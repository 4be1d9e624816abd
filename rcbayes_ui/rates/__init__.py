"""The joint fit on the Many areas page."""
