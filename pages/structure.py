"""A lesson: see ``rcbayes_ui/lessons/structure.py``."""

from rcbayes_ui.lessons import course

course.show("structure")
