import pytest

from rcbayes_core.text import escape_markdown, escape_plotly, format_number


def test_markdown_is_escaped():
    assert escape_markdown("<b>*x*</b> [a](b) $x$") == r"\<b\>\*x\*\<\/b\> \[a\]\(b\) \$x\$"


def test_plotly_sees_no_tag_formula_or_field():
    assert escape_plotly("<b>$x$ %{y}") == "&lt;b&gt;&#36;x&#36; &#37;{y}"


@pytest.mark.parametrize(
    ("value", "text"),
    [(0.037972, "0.0380"), (9.996, "10.0"), (-12345.6, "-12,346"), (1.2e-7, "1.20e-07"), (0, "0"), (float("inf"), "–")],
)
def test_numbers_keep_three_figures(value, text):
    assert format_number(value) == text
