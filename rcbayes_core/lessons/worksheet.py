"""The questions of a course, as one page to print."""

from collections.abc import Mapping, Sequence
from html import escape

from rcbayes_core.lessons.questions import Choice, Question

_PAGE = """<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>Migration by age: worksheet</title>
<style>
body { font: 11pt/1.4 sans-serif; max-width: 46rem; margin: 1rem auto; padding: 0 1rem; }
section { break-inside: avoid; }
h2 { font-size: 13pt; margin-bottom: 0; }
p { margin: 0.3rem 0; }
span { display: inline-block; margin-right: 1.5em; }
.line { border-bottom: 1px solid #888; padding-top: 0.5rem; margin-bottom: 0.7rem; }
</style>
<h1>Migration by age</h1>
<p class="line">Name:</p>
<p>Mark each prediction before you open its lesson. The questions are for the data that each lesson opens with.</p>
%s
</html>
"""


def _item(label: str, question: Question) -> str:
    if isinstance(question, Choice):
        space = "".join(f"<span>☐ {escape(option)}</span>" for option in question.options)
    else:
        space = "Answer: ____________"
    return f'<p><b>{label}</b> {escape(question.text)}</p><p>{space}</p><p class="line">Why?</p>'


def worksheet(lessons: Mapping[str, Sequence[Question]]) -> str:
    """HTML, without the answers. Each lesson, by its title, has a prediction and then its exercises."""
    sections = []
    for title, questions in lessons.items():
        items = (_item(f"{number}." if number else "Predict.", each) for number, each in enumerate(questions))
        sections.append(f"<section><h2>{escape(title)}</h2>{''.join(items)}</section>")
    return _PAGE % "\n".join(sections)
