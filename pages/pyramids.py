"""A lesson: see ``rcbayes_ui/lessons/pyramids.py``."""

from rcbayes_ui.lessons import course

course.show("pyramids")
