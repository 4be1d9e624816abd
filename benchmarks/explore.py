"""How smoothly Explore follows a slider: ``python -m benchmarks.explore``.

In a real browser, a slider is moved on every animation frame, and the frames that show a new curve are counted.
"""

from urllib.parse import urlencode

from benchmarks.harness import print_table
from rcbayes_core.model.parameters import PARAMETERS
from rcbayes_ui.explore.sketch import Sketch
from tests.browser import driver

_DRAG = """async slider => {
    const start = performance.now(), curve = () => document.querySelector(".rc-total").getAttribute("d");
    let frames = 0;
    for (let step = 0, last = curve(); performance.now() - start < 3000; step++) {
        slider.value = 15 + (step % 100) / 5;
        slider.dispatchEvent(new Event("input"));
        await new Promise(requestAnimationFrame);
        frames += last !== (last = curve());
    }
    return 1000 * frames / (performance.now() - start);
}"""


def main() -> None:
    """Print the table."""
    everything = {name: parameter.example for name, parameter in PARAMETERS.items()}
    cases = {
        "7 parameters": "",
        "17 parameters and a pinned curve": urlencode(Sketch.of(everything).to_query(everything)),
    }
    rows = []
    with driver.serve() as server, driver.chromium() as browser:
        for name, query in cases.items():
            page = browser.new_page(viewport={"width": 1366, "height": 768})
            driver.visit(page, f"{server.url}?{query}")
            rows.append([name, round(page.get_by_role("slider", name="Working-age position").evaluate(_DRAG))])
    print_table(["Curve", "New curves a second"], rows)


if __name__ == "__main__":
    main()
