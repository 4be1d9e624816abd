"""The parts of the Upload and fit page: the data, the settings and the result."""
