"""What one page was told about a table, for the others.

An answer about the table itself holds for every reading of the same sheet and range. A page's own choice, such as an
area, reaches another page only where that one would ask the same question. Each reading keeps its own copy of both.
"""

from collections.abc import Callable
from copy import deepcopy
from typing import Any

from rcbayes_core.reading.joining import sex_in_name
from rcbayes_core.reading.options import EVERY, Question, several
from rcbayes_ui import workspace
from rcbayes_ui.upload import OF_THE_TEXT, Outcome, Upload
from rcbayes_ui.workspace import StoredTable as Table

_PLACE = ("sheet", "range")
OF_THE_CELLS = (
    *("age", "ages", "age_style", "last_age", "relabel", "decimal", "scale", "dash"),
    *("repeated", "stayers", "suppressed", "weight"),
)


def page_of(key: str) -> str:
    """The slots of one page have keys that begin with the same word."""
    return key.partition("_")[0]


def readings(table: Table) -> dict[str, Upload]:
    """By slot. Those in use come first, and then the latest."""
    space = workspace.current()
    found = [(key, upload) for (key, table_id), upload in list(space.readings.items()) if table_id == table.id]
    return dict(sorted(reversed(found), key=lambda each: space.using.get(each[0]) != table.id))


def _lenders(key: str, table: Table) -> list[Upload]:
    """The readings on other pages. Two slots of one page want different things, such as deaths and births."""
    return [upload for other, upload in readings(table).items() if page_of(other) != page_of(key)]


def _place(answers: dict[str, Any]) -> tuple[Any, ...]:
    return tuple(map(answers.get, _PLACE))


def _among(answers: dict[str, Any], options: tuple[str, ...]) -> dict[str, Any]:
    return deepcopy({option: answers[option] for option in options if option in answers})


def new_reading(key: str, table: Table, sheet: str | None = None) -> Upload:
    """It begins with what is known of the table, in this ``sheet`` or else where another page found it."""
    from rcbayes_ui.workspace.parts import reading_of

    upload = reading_of(table, key)
    for other in reversed(readings(table).values()):
        upload.answers |= _among(other.answers, OF_THE_TEXT)
    if sheet:
        upload.answers["sheet"] = sheet
    elif (lenders := _lenders(key, table)) and not sex_in_name(lenders[0].answers.get("sheet", "")):
        upload.answers |= _among(lenders[0].answers, _PLACE)
    _catch_up(table, upload)
    return upload


def _catch_up(table: Table, upload: Upload) -> None:
    for other in readings(table).values():
        if other is not upload and _place(other.answers) == _place(upload.answers):
            for option, value in _among(other.answers, OF_THE_CELLS).items():
                if option not in upload.answers:
                    upload.put(option, value)


def pass_on(key: str, table: Table, upload: Upload) -> None:
    """Give the table's other readings what this one has been told since it was last seen.

    Only a change is passed on, so readings that were stored with different answers keep them.
    """
    options = (*OF_THE_TEXT, *_PLACE, *OF_THE_CELLS)
    if (before := upload._shared) is not None:
        changed = [option for option in options if before.get(option) != upload.answers.get(option)]
        if not set(changed) <= set(OF_THE_CELLS):  # other cells are read now, and the answers about the old have lapsed
            changed = [option for option in changed if option in OF_THE_TEXT]
            _catch_up(table, upload)
        for other in (other for slot, other in readings(table).items() if slot != key):
            for option in changed:
                if option in OF_THE_TEXT or _place(other.answers) == _place(upload.answers):
                    other.put(option, deepcopy(upload.answers.get(option)))
                    other._shared = _among(other.answers, options)
    upload._shared = _among(upload.answers, options)


def answered(key: str, table: Table, upload: Upload, read: Callable[[], Outcome]) -> Outcome:
    """``read()``, with each question that another page has had answered the same way. Its menu stays in view."""
    outcome, lenders = read(), _lenders(key, table) if upload._borrows else []
    while isinstance(question := outcome.error, Question) and not _answer_to(question, upload):
        if not (value := next(filter(None, (_lent(question, other, upload) for other in lenders)), None)):
            break
        upload.put(question.option, deepcopy(value), question.column)
        upload.adding |= question.option in ("where", "migrants") and len(several(value)) > 1
        if (menu := (question.option, question.column)) not in upload.asked:
            upload.asked.append(menu)
        if question.option in _PLACE:
            _catch_up(table, upload)
        outcome = read()
    return outcome


def _answer_to(question: Question, upload: Upload) -> Any:
    answer = upload.answers.get(question.option)
    return answer.get(question.column) if isinstance(answer, dict) else answer


def _lent(question: Question, lender: Upload, upload: Upload) -> Any:
    """The lender's answer, if it was about the same cells and is among the choices here."""
    same = {"sheet": (), "range": ("sheet",), "per": (*_PLACE, "migrants"), "moved_value": (*_PLACE, "moved")}
    if any(lender.answers.get(each) != upload.answers.get(each) for each in same.get(question.option, _PLACE)):
        return None
    value = None if question.option.startswith("population_") else _answer_to(question, lender)
    return value if {*map(str, several(value))} <= {*question.choices, EVERY} else None
