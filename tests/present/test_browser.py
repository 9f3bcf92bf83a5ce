"""The report in a real browser."""

import pytest

import regenpoint

MARKUP = "</title></svg><script>document.title='ran'</script><img src=x> $\\frac{$"


def awkward_model():
    long = "a_very_long_name_" * 8
    return regenpoint.Diagram(
        name=MARKUP + long,
        time_unit="day",
        parameters={long: 0.01},
        activities={"$mend$ <i>": "uniform(1, 2)"},
        states={
            MARKUP: {"status": "up", "label": MARKUP},
            long: {"status": "failed", "label": long},
        },
        transitions=[
            {"from": MARKUP, "to": long, "rate": long},
            {"from": long, "to": MARKUP, "after": "$mend$ <i>"},
        ],
        measures={f"{long}cost": f"{long}*unavailability"},
        studies=[{"title": MARKUP, "sweep": {"vary": {long: "0.01,0.02"}, "measure": "mtsf"}}],
    )


@pytest.mark.parametrize("name", ["oil-delivery", "boiler-feed", "awkward"])
def test_the_page_is_quiet_offline_and_fits_every_screen(browser, tmp_path, name):
    model = awkward_model() if name == "awkward" else regenpoint.example(name)
    path = tmp_path / "report.html"
    model.report(path)
    page = browser.new_page()
    complaints, requests = [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    for width in (320, 390, 768, 1440):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.title() == page.inner_text("h1") == model.name
    assert page.locator("script, img").count() == 0
    assert page.locator("figure svg").count() >= 4
    # Text in the pictures is at least 10 pixels high on a desktop.
    heights = (
        "[...document.querySelectorAll('svg text')].map(t => t.getBoundingClientRect().height)"
    )
    assert min(height for height in page.evaluate(heights) if height) >= 10
    if name != "awkward":
        cut_off = "frames => frames.some(frame => frame.scrollWidth > frame.clientWidth + 1)"
        assert not page.locator(".frame").evaluate_all(cut_off)
        assert page.locator(".tiles b").evaluate_all("all => all.every(b => b.offsetHeight < 40)")
    assert (complaints, requests) == ([], [path.as_uri()])
