"""The Workspace page, and what every page gains from the workspace."""

import json

import pytest

import rcbayes_core as rc
from rcbayes_core.export.sheets import zip_bytes
from rcbayes_core.limits import Keeping
from rcbayes_core.model.presets import PRESETS
from rcbayes_ui import jobs
from rcbayes_ui.workspace.registry import Registry, new_key
from tests.net.samples import SAMPLE, net_only
from tests.pages.harness import checked, drop, go_to, open_page, press, reload, separately, space, words
from tests.reading.mocks import LABELS, MEN, PEOPLE, WOMEN, lines
from tests.workspace.samples import FIT, SAVED, TABLES, names

OTHERS = SAVED.parents[1] / "export" / "saved"
AREAS = "area,age,migrants,population\n" + lines("N", LABELS, MEN, PEOPLE) + lines("S", LABELS, WOMEN, PEOPLE)


@pytest.mark.parametrize(
    ("page", "file", "title"),
    [
        ("fit", OTHERS / "v1-counts.rcfit", "Upload and fit"),
        ("areas", OTHERS / "v1-counts.rcfit", "Results"),
        ("fit", OTHERS / "v1-projection.rcproj", "Projection"),
        ("results", SAMPLE, "Net migration"),
        ("fit", SAVED / "v1-pooled.rcareas", "Many areas"),
        ("net", OTHERS / "v1-joint.rcrates", "Many areas"),
        ("areas", SAVED / "v1.rcwork", "Workspace"),
    ],
)
def test_a_saved_file_opens_wherever_it_is_dropped_whatever_its_name(page, file, title):
    at = drop(open_page(page), "renamed.csv", file.read_bytes())
    assert at.title[0].value == title and space(at).results and "renamed.csv" not in names(space(at).tables)
    assert "ZIP" not in words(at.error) and "Out of date" not in words(at.warning)


def test_priors_a_bundle_and_a_damaged_fit_are_known_too():
    at = drop(open_page("fit"), "mine.json", json.dumps(PRESETS["rcbayes"].to_dict()).encode())
    assert space(at).settings.priors == PRESETS["rcbayes"]
    saved = (OTHERS / "v1-counts.rcfit").read_bytes()
    assert "saved fit is damaged" in words(drop(at, "cut.rcfit", saved[:3000]).error) and not space(at).results
    assert space(drop(at, "all.zip", zip_bytes({"rates.csv": b"age", "fit.rcfit": saved}))).fit is not None


def test_results_are_listed_renamed_reopened_and_deleted(restart):
    at = drop(open_page("workspace"), "all.rcwork", (SAVED / "v1.rcwork").read_bytes())
    assert all(name in words(at.markdown) for name in [FIT, "Net", "Coast", *TABLES])
    fit = space(at).showing("fit")
    for name, refusal in (("Coast", "Another result is called"), (" ", "empty"), ("<b>[a](b)", "")):
        next(box for box in at.text_input if fit.id in box.key).set_value(name)
        assert refusal in words(checked(at.button(f"save_name_{fit.id}").click().run()).error)
    restart()
    at = checked(reload(at, "workspace").button(f"open_{fit.id}").click().run())
    assert at.title[0].value == "Results" and r"\[a\]\(b\)" in "".join(text.value for text in at.markdown)
    checked(go_to(at, "workspace").button(f"confirm_{fit.id}").click().run())
    restart()
    assert names(space(reload(at, "workspace")).results) == ["Regions, pooled", "Net", "Coast"]


def test_going_back_to_data_that_were_fitted_brings_their_fit_back(florida_fit):
    other = rc.open_fit(OTHERS / "v1-counts.rcfit")
    at = open_page("fit", fits={"Florida": florida_fit}, fit=other, current_settings=florida_fit.settings)
    assert space(checked(at.selectbox("fit_example").set_value("florida").run())).fit is florida_fit


def test_one_upload_and_its_edits_serve_another_page(restart):
    at = drop(separately(open_page("workspace")), "areas.csv", AREAS.encode())
    (table,) = space(at).tables.values()
    space(at).readings["groups", table.id].edit("", {(1, 2): "2000"})
    at = go_to(checked(at.run()), "fit")
    checked(at.menu_button("reading.schedule.tables").set_value(table.id).run())
    checked(next(menu for menu in at.selectbox if menu.label == "area").set_value("N").run())
    restart()
    at = reload(at, "fit")
    assert space(at).schedule.migrants.tolist() == [2000, *MEN[1:]] and len(space(at).tables) == 1
    assert space(press(at, "Remove")).tables


def test_a_bayesian_net_fit_and_the_choices_around_it_outlast_a_restart(restart, finish_jobs):
    rows = net_only(names=["East"], periods=["2000", "2010"]).to_csv(index=False).encode()
    at = drop(open_page("net", net_on_example=True), "panel.csv", rows, "Net migrants")
    checked(at.number_input("net_m").set_value(0.05).run())
    checked(finish_jobs(press(at, "Fit the Bayesian method")))
    restart()
    at = reload(at, "net")
    assert at.number_input("net_m").value == 0.05 and names(space(at).results) == ["panel, Bayesian"]
    assert next(menu for menu in at.selectbox if menu.label == "Method").value == "bayesian"
    assert "Fit the Bayesian method" not in [button.label for button in at.button] and not space(at).jobs


def test_a_choice_that_no_longer_applies_gives_way_to_the_default():
    at = open_page("glossary")
    space(at).choices.update(teaching_truth="Gone", teaching_population=7, teaching_priors="default")
    at = go_to(at, "teaching")
    assert (at.selectbox("teaching_priors").value, at.select_slider("teaching_population").value) == ("default", 10_000)


def test_a_full_workspace_refuses_a_fit_and_says_what_to_do(monkeypatch):
    monkeypatch.setenv("RCBAYES_MAX_WORKSPACE_MB", "1")
    at = open_page("fit")
    space(at).add_table("big.csv", bytes(2**20)).content += b"more"
    assert "Delete some tables or results" in words(press(at, "Fit").warning) and not space(at).jobs


def test_on_ones_own_machine_a_new_browser_is_offered_the_earlier_work(restart):
    old = drop(open_page("workspace"), "areas.csv", AREAS.encode())
    restart()
    new = open_page("glossary")
    assert "Earlier work is stored" in new.get("page_link")[0].proto.label
    drop(go_to(new, "workspace"), "later.csv", b"age,rate")
    assert names(space(press(new, "Switch to this work")).tables) == ["areas.csv"]
    assert space(new) is space(reload(old, "workspace"))
    restart()
    new = reload(new, "workspace")
    assert names(space(new).tables) == ["areas.csv"]
    assert names(space(press(new, "Switch to this work")).tables) == ["later.csv"]


def test_a_host_offers_no_visitor_anothers_work(tmp_path):
    spaces, key = Registry(Keeping(tmp_path, False)), new_key()
    (first := spaces.enter(new_key(), "")).add_table("mine.csv", b"age,rate")
    first.save()
    spaces.adopt(key, first.store.folder.name)
    assert not spaces.others(key) and not spaces.enter(key, "").tables


def test_a_restart_in_mid_fit_is_told_once(restart):
    at = press(open_page("teaching"), "Fit every population")
    restart()
    assert "The app was stopped while it was fitting." in words(reload(at, "explore").warning)
    jobs.stop_all(space(at))
    restart()
    assert not reload(at, "explore").warning
