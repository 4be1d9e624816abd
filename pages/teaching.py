"""A lesson: see ``rcbayes_ui/lessons/enough.py``."""

from rcbayes_ui.lessons import course

course.show("teaching")
