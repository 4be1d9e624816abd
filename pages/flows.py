"""A lesson: see ``rcbayes_ui/lessons/flows.py``."""

from rcbayes_ui.lessons import course

course.show("flows")
