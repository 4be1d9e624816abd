import rcbayes_core as rc
from benchmarks import accuracy, harness, simulated


def test_the_simulated_set_stands_in_for_the_public_data(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(harness, "ROOT", tmp_path / "checkout")
    folder = harness.data_folder()
    assert "the data are simulated" in capsys.readouterr().out
    schedules = harness.read_schedules(folder / "schedules")
    assert {(each.kind, len(each)) for each in schedules} == {("counts", 90), ("counts", 18), ("rates", 90)}
    assert all(each.name.startswith(simulated.NAME) for each in schedules)
    assert len(rc.read_panel(folder / "panels" / "simulated.csv").areas) == 6
    assert len(list(accuracy.cases(folder, 1))) == 12 * 16
