"""Warm worker processes that run the app's long computations, so that they can report progress and be stopped."""
