"""Opening the app under AppTest, and reading what it shows."""

import base64
import json
import re
from pathlib import Path

import numpy as np
from streamlit.runtime.pages_manager import PagesManager
from streamlit.testing.v1 import AppTest, app_test

from rcbayes_ui import housekeeping
from rcbayes_ui.workspace.registry import new_key

APP = Path(__file__).resolve().parents[2] / "app.py"

# Before every run, AppTest makes PagesManager forget `st.navigation`, so that pages run without app.py.
# A server remembers. With a subclass to do the forgetting, so do these tests.
app_test.PagesManager = type("Forgetful", (PagesManager,), {})


def open_page(name, query=None, *, key=None, fit=None, fits=(), areas_runs=(), current_settings=None, **session):
    """A new tab, of a new browser unless it has another's ``key``. The ``session`` is the workspace's memory too."""
    at = AppTest.from_file(APP, default_timeout=120)
    at.query_params.update(query or {})
    at.session_state["workspace_key"] = key = key or new_key()
    work = housekeeping.registry().enter(key, "")
    for title, each in dict(fits).items():
        work.keep("fit", each, title)
    if fit is not None:
        work.shown["fit"] = work.keep("fit", fit, fit.schedule.name or "Your data").id
        work.schedule, work.settings = fit.schedule, fit.settings
    for how, run in dict(areas_runs).items():
        work.shown[f"areas/{how}"] = work.keep("areas", run, how).id
    work.settings = current_settings or work.settings
    for entry, value in session.items():
        at.session_state[entry] = work.memory[entry] = value
    return go_to(at.run(), name) if name != "explore" else checked(at.run())


def separately(at):
    """Many areas, turned to separate and pooled fits."""
    space(at).choose("areas_way", "Separate or pooled")
    return go_to(at, "areas")


def space(at):
    return at.session_state["workspace"]


def reload(at, name):
    return open_page(name, key=at.session_state["workspace_key"])


def go_to(at, name):
    return checked(at.switch_page(f"pages/{name}.py").run())


def checked(at):
    assert not at.exception, [exception.value for exception in at.exception]
    return at


def press(at, label):
    return checked(next(button for button in at.button if button.label == label).click().run())


def drop(at, name, contents, label=""):
    uploader = next(each for each in at.file_uploader if each.label.startswith(label))
    return checked(uploader.set_value((name, contents, "application/octet-stream")).run())


def words(elements):
    """The elements' text as it reads, without Markdown's escapes."""
    return re.sub(r"\\(.)", r"\1", "\n".join(element.value for element in elements)).replace("\u2060", "")


def figure(at, index=0):
    def decode(entry):
        return np.frombuffer(base64.b64decode(entry["bdata"]), entry["dtype"]) if "bdata" in entry else entry

    return json.loads(at.get("plotly_chart")[index].proto.spec, object_hook=decode)


def traces(at, index=0):
    return {trace["name"]: trace for trace in figure(at, index)["data"]}


def explorer(at):
    """What Explore's chart and sliders are sent."""
    return {key: value for each in at.get("bidi_component") for key, value in json.loads(each.proto.json).items()}


def slide(at, components=None, **settings):
    """What Explore's sliders do when they are let go."""
    bench = at.session_state["explore"]
    bench.change({**bench.sketch.settings, **settings}, components or bench.sketch.components)
    return checked(at.run())
