"""Opening the app under AppTest, and reading what it shows."""

import base64
import json
import re
from pathlib import Path

import numpy as np
from streamlit.runtime.pages_manager import PagesManager
from streamlit.testing.v1 import AppTest, app_test

APP = Path(__file__).resolve().parents[2] / "app.py"

# Before every run, AppTest makes PagesManager forget `st.navigation`, so that pages run without app.py.
# A server remembers. With a subclass to do the forgetting, so do these tests.
app_test.PagesManager = type("Forgetful", (PagesManager,), {})


def open_page(name, query=None, **session):
    at = AppTest.from_file(APP, default_timeout=120)
    at.query_params.update(query or {})
    for key, value in session.items():
        at.session_state[key] = value
    return go_to(at.run(), name) if name != "explore" else checked(at.run())


def go_to(at, name):
    return checked(at.switch_page(f"pages/{name}.py").run())


def checked(at):
    assert not at.exception, [exception.value for exception in at.exception]
    return at


def press(at, label):
    return checked(next(button for button in at.button if button.label == label).click().run())


def words(elements):
    """The elements' text as it reads, without Markdown's escapes."""
    return re.sub(r"\\(.)", r"\1", "\n".join(element.value for element in elements)).replace("\u2060", "")


def figure(at, index=0):
    def decode(entry):
        return np.frombuffer(base64.b64decode(entry["bdata"]), entry["dtype"]) if "bdata" in entry else entry

    return json.loads(at.get("plotly_chart")[index].proto.spec, object_hook=decode)


def traces(at, index=0):
    return {trace["name"]: trace for trace in figure(at, index)["data"]}
