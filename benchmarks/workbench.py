"""The workbench in Chromium: the time from a command, a key or a click to what it shows."""

import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path

from harness import Row, example

sys.path.append(str(Path(__file__).parent.parent / "tests"))

# In the page itself, from Enter to the first frame that has other figures.
WATCH = """() => {
  const figures = () => document.querySelector(".tiles").textContent, before = figures();
  window.delay = new Promise((resolve) => addEventListener("keydown", (key) => {
    const done = () => resolve(performance.now() - key.timeStamp);
    const look = () => (figures() == before ? requestAnimationFrame(look) : done());
    look();
  }, {capture: true, once: true}));
}"""


def edits(page, start):
    """The seconds until each of some edits of a cell is answered."""
    delays = []
    for hours in range(start, start + 15):
        page.locator('.equipment-table [row-index="1"] [col-id=mttr]').dblclick()
        page.locator(".ag-cell input").fill(str(hours))
        page.evaluate(WATCH)
        page.keyboard.press("Enter")
        delays.append(page.evaluate("window.delay") / 1000)
    return statistics.median(delays), max(delays)


def rows():
    from support.browser import chromium, workbench

    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        shutil.copy(example("pump-station"), folder)
        page, started = browser.new_page(), time.perf_counter()
        with workbench(folder, "pump-station.yaml") as address:
            page.goto(address)
            for part in (".ag-cell", ".tile"):
                page.locator(part).first.wait_for()
            ready = time.perf_counter() - started
            yield Row(
                "`open`, until the table and the answer show", ready, target="5 s", met=ready < 5
            )
            page.locator(".diagram img").wait_for()
            usual, worst = edits(page, 10)
            note = f"median of 15; the worst {1000 * worst:.0f} ms"
            yield Row(
                "an edit, until its answer shows",
                usual,
                target="300 ms",
                met=usual < 0.3,
                note=note,
            )

            page.get_by_role("tab", name="Studies").click()
            page.get_by_label("Points").fill("4000000")
            page.get_by_role("button", name="Run").click()
            page.locator(".studies-panel .progress").wait_for()
            usual, worst = edits(page, 30)
            note = f"median of 15; the worst {1000 * worst:.0f} ms"
            yield Row("the same while a long sweep runs", usual, note=note)
            started = time.perf_counter()
            page.locator(".studies-panel").get_by_role("button", name="Cancel").click()
            page.locator(".studies-panel .progress").wait_for(state="detached")
            yield Row("cancelling that sweep", time.perf_counter() - started)
