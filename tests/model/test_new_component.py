"""The recipe in docs/architecture.md, followed on a copy of the source: one entry adds a component."""

import shutil
import subprocess
import sys

from rcbayes_core.resources import ROOT

ENTRY = """
    Component("midlife", "Midlife", "a midlife hump", HUMP, "#000000", (
        Parameter("am", "aₘ", "height", "bulge", Prior("gamma", 1.0, 3), _normal(0, 0.1), (0, 1, 0.01), 0.03, "L", ""),
        Parameter("fall", "f", "slope", "fall", Prior("lognormal", 0.3, 0.4), _normal(0, 1), (0, 1, 0.1), 0.3, "F", ""),
        Parameter("when", "w", "position", "top", _normal(45, 3), _normal(45, 3), (35, 55, 0.1), 45, "W", ""),
        Parameter("rise", "r", "slope", "rise", Prior("lognormal", 0.4, 0.4), _normal(0, 1), (0, 1, 0.1), 0.4, "R", ""),
    ), "ages from 40 to 50", lambda groups: (groups.starts >= 50).any(), optional=True),
)}
BASELINE ="""

SCRIPT = """
import sys
from pathlib import Path

import rcbayes_core as rc
from rcbayes_core.analysis.candidates import candidates
from rcbayes_core.examples.simulate import simulate_schedule
from rcbayes_core.model.standards import STANDARD_SCHEDULES
from rcbayes_ui.explore.sketch import Sketch

assert Path(rc.__file__).is_relative_to(Path.cwd())
sketch = Sketch.of(STANDARD_SCHEDULES["Fundamental"]).changed({}, ["pre_working", "working", "midlife"])
assert sketch.rates()["midlife"].idxmax() == 46 and "#000000" in sketch.equation()
fit = rc.fit(simulate_schedule(sketch.values, 2_000_000))
assert fit.converged and fit.components == ["pre_working", "working", "midlife"], fit
assert "a midlife hump" in fit.choice and 44 < fit.parameters.set_index("name")["median"]["when"] < 46
for file in Path(sys.argv[1]).glob("*.rcfit"):
    old = rc.open_fit(file)
    assert "as saved" not in old.settings.priors.name
    assert old.settings.standard or any("midlife" in name for name in candidates(old).plans), file
"""


def test_one_entry_reaches_explore_auto_and_comparison_and_old_fits_still_open(tmp_path):
    for folder in ("rcbayes_core", "rcbayes_ui", "stan"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    table = tmp_path / "rcbayes_core" / "model" / "components.py"
    table.write_text(table.read_text(encoding="utf-8").replace("\n)}\nBASELINE =", ENTRY), encoding="utf-8")
    (tmp_path / "check.py").write_text(SCRIPT, encoding="utf-8")
    command = [sys.executable, "check.py", ROOT / "tests" / "export" / "saved"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
