"""Whole tasks in Chromium, and the guard, against one workbench that the tests start."""

import re
import socket
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect
from support.browser import workbench

import regenpoint

expect.set_options(timeout=60_000)

# Down 10 h in every 100, which is 876 h a year.
FAN = """# Ours
time_unit: h
equipment:
  fan:
    failure_rate: 1/(90 h)  # from the maker
    repair: exponential(mean=10 h)
"""
MARKUP = "<img src=x onerror=alert`1`><b>bold"
LOG = """machine,kind,down,up
F1,fan,2024-01-03 00:00,2024-01-03 10:00
F1,fan,2024-01-06 00:00,2024-01-06 20:00
F1,fan,2024-01-09 00:00,2024-01-10 06:00
"""
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "dGhlIHNhbXBsZSBub25jZQ==",
}
SOCKET = "/_nicegui_ws/socket.io/?EIO=4&transport=websocket"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plant")
    (folder / "fan.yaml").write_text(FAN)
    return folder


@pytest.fixture(scope="module")
def address(folder):
    with workbench(folder, "fan.yaml") as printed:
        yield printed
    assert not list(folder.glob(".*"))


@pytest.fixture(scope="module")
def tab(browser):
    return browser.new_page(viewport={"width": 1366, "height": 768})


@pytest.fixture
def page(tab, address):
    """It must log no error, and ask nothing of another address."""
    origin, noise = address.partition("/?")[0], []

    def on_request(request):
        if not request.url.startswith((origin, "data:", "blob:")):
            noise.append(request.url)

    handlers = {
        "request": on_request,
        "pageerror": lambda error: noise.append(error),
        "dialog": lambda dialog: noise.append(dialog),
        "console": lambda message: message.type == "error" and noise.append(message.text),
    }
    for event, handler in handlers.items():
        tab.on(event, handler)
    tab.set_default_timeout(60_000)
    visit(tab, address.replace("/?", "/start?"))
    yield tab
    for event, handler in handlers.items():
        tab.remove_listener(event, handler)
    assert noise == []


def visit(page, address):
    page.goto(address)
    page.wait_for_function("window.did_handshake")


def drop(page, name, text):
    file = {"name": name, "mimeType": "text/plain", "buffer": text.encode()}
    with page.expect_navigation():
        page.locator("input[type=file]").set_input_files(file)
    page.wait_for_function("window.did_handshake")


def press(page, name, role="button"):
    page.get_by_role(role, name=name, exact=True).locator("visible=true").click()


def type_in(page, column, text, row=0):
    page.locator(f'.equipment-table [row-index="{row}"] [col-id={column}]').dblclick()
    page.locator(".ag-cell input").fill(text)
    page.keyboard.press("Enter")


def pick(page, label, option):
    page.locator(".q-select", has_text=label).locator("visible=true").click()
    press(page, option, "option")
    expect(page.locator(".q-menu")).to_have_count(0)


def expect_downtime(page, hours):
    expect(page.locator(".tiles")).to_contain_text(re.compile(rf"(?<![\d,]){hours} h"))


def downloaded(page, name, role="button"):
    with page.expect_download() as download:
        press(page, name, role)
    return download.value.path().read_text(encoding="utf-8-sig")


def fits_a_phone(page):
    page.set_viewport_size({"width": 390, "height": 800})
    page.wait_for_function("document.documentElement.scrollWidth <= innerWidth", timeout=10_000)
    page.set_viewport_size({"width": 1366, "height": 768})


def test_edit_compare_reload_and_save(page, folder):
    fits_a_phone(page)
    with page.expect_navigation():
        page.locator(".card", has_text="fan.yaml").last.click()
    expect_downtime(page, 876)
    page.get_by_role("button", name="Keep this as a baseline").click()
    type_in(page, "mtbf", "190 h")
    expect(page.locator(".baseline")).to_contain_text("438 hours a year less")

    type_in(page, "mttr", "soon")
    expect(page.locator(".bad-cell").first).to_have_text("soon")
    expect(page.locator(".answer")).to_contain_class("out-of-date")
    expect_downtime(page, 438)
    press(page, "Text", "tab")
    expect(page.locator(".bad-line")).to_contain_text("mean=soon")
    press(page, "Undo")
    expect(page.locator(".answer")).not_to_contain_class("out-of-date")

    page.locator(".cm-line", has_text="# Ours").click()
    page.keyboard.press("End")
    page.keyboard.type(", and typed quickly\nname: [Fan", delay=5)
    page.keyboard.press("End")
    for _ in range(len("[Fan]")):
        page.keyboard.press("Backspace")
    page.keyboard.type("Fan")
    press(page, "Sliders", "tab")
    page.get_by_role("spinbutton", name="fan repair mean").fill("60")
    expect_downtime(page, "2,102")
    visit(page, page.url)
    expect_downtime(page, "2,102")
    fits_a_phone(page)

    path = folder / "fan.yaml"
    assert path.read_text() == FAN
    press(page, "Save")
    expect(page.locator(".badge")).to_have_text("Saved")
    edited = FAN.replace("90 h", "190 h").replace("10 h", "60 h")
    assert path.read_text() == edited.replace("Ours", "Ours, and typed quickly\nname: Fan")
    path.write_text(FAN)
    press(page, "Undo")
    page.keyboard.press("Control+s")
    expect(page.locator(".dialog")).to_contain_text("changed by another program")
    assert path.read_text() == FAN


def test_from_a_spreadsheet_to_a_study_and_a_report(page):
    drop(page, "list.csv", f"Equipment;MTBF (h);MTTR (h)\n{MARKUP};90;10\n")
    expect_downtime(page, 876)
    expect(page.locator(".ag-cell").first).to_have_text(MARKUP)
    expect(page.locator(".diagram img")).to_be_visible()
    press(page, "Studies", "tab")
    press(page, "Run")
    expect(page.locator(".chart svg")).to_be_visible()
    expect(page.locator(".study .code-line").first).to_contain_text("regenpoint sweep list.yaml")
    rate, down = map(float, downloaded(page, "Table as CSV").splitlines()[1].split(","))
    assert down == pytest.approx(10 * rate / (1 + 10 * rate))
    fits_a_phone(page)
    press(page, "Formulas", "tab")
    press(page, "Run")
    expect(page.locator("math mfrac").first).to_be_visible()
    assert page.locator("b, img[src=x]").count() == 0
    press(page, "Download")
    assert "876 h" in downloaded(page, "Report (.html)", "menuitem")


def test_a_log_is_fitted_and_applied_to_the_model(page):
    drop(page, "mine.yaml", FAN)
    visit(page, page.url + "start")
    drop(page, "log.csv", LOG)
    expect(page.get_by_role("combobox", name="Went down")).to_have_value("down")
    pick(page, "Kind of", "kind")
    page.get_by_label("Since").fill("2024-01-01")
    page.get_by_label("Until").fill("2024-01-11")
    press(page, "Fit")
    press(page, "Apply to mine.yaml")
    expect_downtime(page, "2,190")  # 60 h of 240
    press(page, "Download")
    assert "# from the maker" in downloaded(page, "Model (.yaml)", "menuitem")


def test_long_work_shows_its_progress_and_can_be_cancelled_while_edits_are_answered(page):
    drop(page, "long.yaml", FAN.replace("exponential(", "weibull(shape=2, "))
    press(page, "Studies", "tab")
    page.get_by_label("Points").fill("4000000")
    press(page, "Run")
    expect(page.locator(".studies-panel .progress")).to_be_visible()
    type_in(page, "mtbf", "190 h")
    expect_downtime(page, 438)
    press(page, "Cancel")
    expect(page.locator(".studies-panel .progress")).to_have_count(0)
    assert page.locator(".chart").count() == 0


def ask(address, path, headers=(), method="GET"):
    connection = HTTPConnection("127.0.0.1", urlsplit(address).port, timeout=60)
    connection.request(method, path, headers=dict(headers))
    response = connection.getresponse()
    connection.close()
    return response


def test_only_the_token_and_then_its_cookie_let_anyone_in(address):
    assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\?token=[0-9a-f]{48}", address)
    url, own = urlsplit(address), address.partition("/?")[0]
    for path in ("/", "/?token=", "/?token=wrong", "/static/workbench.css", "/nowhere", SOCKET):
        assert ask(address, path).status == 403
    first = ask(address, f"/start?{url.query}")
    assert (first.status, first.headers["X-Frame-Options"]) == (200, "DENY")
    assert "frame-ancestors 'none'" in first.headers["Content-Security-Policy"]
    assert "HttpOnly" in first.headers["Set-Cookie"]
    cookie = {"Cookie": first.headers["Set-Cookie"].partition(";")[0]}
    assert ask(address, "/start", cookie).status == 200
    assert ask(address, "/start", {**cookie, "Host": f"other.invalid:{url.port}"}).status == 403
    assert ask(address, SOCKET, {**UPGRADE, **cookie, "Origin": own}).status == 101
    assert ask(address, SOCKET, {**UPGRADE, "Origin": own}).status == 403
    for origin in ({}, {"Origin": "http://other.invalid"}, {"Origin": "http://127.0.0.1"}):
        assert ask(address, SOCKET, {**UPGRADE, **cookie, **origin}).status == 403
        assert ask(address, "/upload?name=a.yaml", {**cookie, **origin}, "POST").status == 403
    huge = {**cookie, "Origin": own, "Content-Length": str(2**26)}
    assert ask(address, "/upload?name=a.yaml", huge, "POST").status == 413


def test_what_cannot_be_started_says_why(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "no such file" in cli("open", "absent.yaml").err
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "cannot listen" in cli("open", "--port", taken.getsockname()[1]).err
    monkeypatch.setattr("regenpoint.workbench.find_spec", lambda name: None)
    with pytest.raises(regenpoint.InputError, match=r"pip install 'regenpoint\[workbench\]'"):
        regenpoint.open()
