"""A lesson's steps, by keyboard, for the browser tests and the classroom benchmark."""

from playwright.sync_api import Locator, Page

from rcbayes_core.lessons.questions import Choice, Question


def prediction(page: Page) -> Locator:
    return page.locator(".st-key-lesson_prediction")


def exercise(page: Page, number: int) -> Locator:
    return page.locator(f".st-key-lesson_exercise_{number}")


def answer(box: Locator, question: Question) -> None:
    """Give the right answer."""
    if isinstance(question, Choice):
        box.get_by_role("radio").nth(question.options.index(question.answer)).press("Space")
        box.page.keyboard.press("Tab")
    else:
        box.get_by_role("spinbutton").press_sequentially(question.answer)
    box.page.keyboard.press("Enter")


def move_a_slider(page: Page) -> None:
    """The first, by one step."""
    slider = page.get_by_role("slider").first
    is_at_its_end = slider.evaluate("slider => slider.value === slider.max")
    page.evaluate("window.linkBefore = location.href")
    slider.press("ArrowLeft" if is_at_its_end else "ArrowRight")


def wait_for_the_link(page: Page) -> None:
    """Until the address has taken up that move."""
    page.wait_for_function("location.href !== window.linkBefore", polling=100)
