"""A lesson: see ``rcbayes_ui/lessons/shape.py``."""

from rcbayes_ui.lessons import course

course.show("shape")
