"""Bundled and simulated schedules."""
