"""A lesson: see ``rcbayes_ui/lessons/movers.py``."""

from rcbayes_ui.lessons import course

course.show("movers")
