import contextlib
import os
import re
import shutil
from pathlib import Path

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

import virtage
from tests.core.importing.test_questions import FINER
from tests.harness import Client, Stack, free_port, until
from tests.reference import EXAMPLES
from virtage.reporting.result import page_of

HOSTILE = "<script>document.title='run'</script><img src=x>"
PROXY_NAME = "virtage.example.com"
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not CHROMIUM, reason="needs chromium on PATH"),
    pytest.mark.xdist_group("browser"),
]
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def stack():
    with Stack(api_keys="page-key") as running:
        yield running.serve()


@contextlib.contextmanager
def browsing(base):
    """A narrow page that must ask for nothing from elsewhere, and raise no error."""
    strays = []
    with sync_playwright() as driver:
        browser = driver.chromium.launch(
            executable_path=CHROMIUM,
            chromium_sandbox=os.geteuid() != 0,
            args=[f"--host-resolver-rules=MAP {PROXY_NAME} 127.0.0.1"],
        )
        page = browser.new_page(base_url=base, viewport={"width": 380, "height": 800})
        page.on(
            "request",
            lambda request: (
                request.url.startswith((base, "data:", "blob:")) or strays.append(request.url)
            ),
        )
        page.on("pageerror", lambda error: strays.append(error.message))
        yield page
        browser.close()
    assert strays == []


@pytest.fixture
def page(stack):
    with browsing(str(stack.client.base_url)) as page:
        yield page


def shows(locator, text):
    """Text can be there and take no room on the screen."""
    expect(locator).to_contain_text(text)
    expect(locator).to_be_visible()


def sign_in(page):
    page.goto("/")
    expect(page.locator("#key")).to_be_focused()
    page.keyboard.type("page-key")
    page.keyboard.press("Enter")
    expect(page.locator("#file")).to_be_focused()


def faults(page):
    found = Axe().run(page, options={"iframes": False}).response["violations"]
    return [(each["id"], each["nodes"][0]["html"]) for each in found]


def upload(page, **files):
    page.set_input_files(
        "#file",
        [
            {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
            for name, text in files.items()
        ],
    )


def test_an_example_reaches_its_plan_by_keyboard(page):
    sign_in(page)
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    shows(page.locator("#summary"), "31 asset(s)")
    shows(page.locator("#codes"), "repaired")
    page.get_by_label("Look ahead").press("Enter")
    report = page.frame_locator("#report")
    shows(report.locator(".verdict"), "failures in the 90 days after")
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
    assert faults(page) == []
    page.reload()
    page.locator("#jobs button").first.press("Enter")
    report.locator("[data-asset]").first.press("Enter")
    shows(report.get_by_role("dialog"), "Mean time between failures")


def test_every_report_in_a_tab_can_be_seen(page):
    sign_in(page)
    page.locator("[data-example]").first.click()
    for days in (30, 60, 30):
        page.get_by_label("Look ahead").fill(str(days))
        page.click("#plan")
        report = page.frame_locator("#report")
        shows(report.locator(".verdict"), f"failures in the {days} days after")
        assert report.locator("body").bounding_box()["height"] > 1_000


def nginx(stack, port, keeps_host):
    """The manual's configuration, on loopback."""
    manual = (Path(__file__).parents[2] / "docs" / "operations.md").read_text()
    server = re.search(r"(?s)```nginx\n(.*?)```", manual)[1]
    server = server.replace("listen 80;", f"listen 127.0.0.1:{port};")
    server = server.replace(":8000", f":{stack.port}")
    if not keeps_host:
        server, removed = re.subn(r"proxy_set_header Host .*", "", server)
        assert removed == 1
    kinds = "client_body", "proxy", "fastcgi", "uwsgi", "scgi"
    folders = "".join(f"{each}_temp_path {each};" for each in kinds)
    (stack.folder / "nginx.conf").write_text(
        "daemon off; master_process off; pid nginx.pid; events {}"
        f"http {{ access_log off; {folders} {server} }}"
    )
    stack.spawn(["nginx", "-e", "stderr", "-p", stack.folder, "-c", "nginx.conf"])


@pytest.mark.skipif(not shutil.which("nginx"), reason="needs nginx on PATH")
@pytest.mark.parametrize("keeps_host", [True, False], ids=["the manual's", "nginx's default"])
def test_the_page_works_without_keys_behind_nginx(keeps_host):
    with Stack(allowed_hosts=PROXY_NAME, workers=1) as stack, Client(port := free_port()) as client:
        nginx(stack.serve(), port, keeps_host)
        until(lambda: client.get("/readyz").is_success)
        with browsing(f"http://{PROXY_NAME}:{port}") as page:
            page.goto("/")
            page.locator("[data-example]").first.click()
            page.click("#plan")
            shows(page.frame_locator("#report").locator(".verdict"), "failures in the 90 days")
        large = "time\n" + "".join(f"{number}\n" for number in range(1, 200_000))
        assert client.post("/v1/datasets", content=large).status_code == 201
        if keeps_host:
            neighbour = {"Host": PROXY_NAME, "Origin": f"http://{PROXY_NAME}:3000"}
            assert client.get("/v1/jobs", headers=neighbour).status_code == 403
        foreign = {"Host": PROXY_NAME, "Origin": "http://site.example"}
        assert client.post("/v1/datasets", content="time\n4", headers=foreign).status_code == 403


def test_the_plan_s_report_sorts_searches_and_is_accessible(page):
    export = EXAMPLES / "work_orders.csv"
    previous = virtage.plan(virtage.read(export, until="2025-11-01"), 90)
    page.set_content(page_of(virtage.plan(virtage.read(export), 90, seed=1, previous=previous)))
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
    assert faults(page) == []
    assets, names = (
        page.get_by_role("region", name="Every asset"),
        page.locator("#asset-table [data-asset]"),
    )
    assets.get_by_role("button", name="Asset", exact=True).press("Enter")
    expect(names.first).to_have_text("AC-501")
    assets.get_by_label("Group").first.select_option("Pump")
    expect(names).to_have_count(10)
    assets.get_by_label("Search").fill("107")
    expect(names).to_have_text(["P-107"])
    names.press("Enter")
    shows(page.get_by_role("dialog"), "Shorten the PM interval")
    assert faults(page) == []


def test_site_codes_are_asked_about_once_and_names_stay_text(page):
    rows = [
        f"{name},2023-{month:02}-1{month % 7},PM01,Leak {HOSTILE}\n"
        for name in (HOSTILE, "=1+1")
        for month in range(1, 8)
    ]
    files = {
        f"{HOSTILE}.csv": "Asset,Date,Order Type,Description\n" + "".join(rows),
        "assets.csv": "Asset,Install Date\n=1+1,2020-01-01\nIdle,2021-01-01\n",
    }
    sign_in(page)
    upload(page, **files)
    shows(page.locator("#summary"), "Which of these codes")
    expect(page.locator("#error")).to_be_hidden()
    shows(page.locator("#codes"), "Leak")
    expect(page.get_by_label("Date or age")).to_have_value("Date")
    page.get_by_label("PM01 (14 rows)").select_option("cm")
    page.click("#apply")
    page.get_by_label("Cost of a failure").fill("700")
    page.click("#plan")
    report = page.frame_locator("#report")
    expect(report.get_by_role("cell", name=HOSTILE, exact=True)).to_be_visible()
    assert report.locator("main script, img[src=x]").count() == 0
    assert page.locator("main script, main img").count() == 0
    with page.expect_download() as download:
        page.click("#save-table")
    assert '"\'=1+1"' in download.value.path().read_text()

    page.reload()
    upload(page, **files)
    shows(page.locator("#summary"), "3 asset(s)")
    expect(page.get_by_label("Cost of a failure")).to_have_value("700")


def test_a_doubt_is_shown_with_its_effects_and_can_be_answered(page):
    sign_in(page)
    upload(page, **{"orders.csv": FINER.decode()})
    shows(page.locator("#summary"), "4 asset(s)")
    shows(page.get_by_role("group", name="Which column names the asset?"), "Zq: 8 assets")
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
    assert faults(page) == []
    page.click("#plan")
    shows(page.frame_locator("#report").locator(".doubt"), "Check the reading")
    # A click in the instant after a scroll can still go to the report's frame, so keys are used.
    page.get_by_role("radio", name="Zq").press("Space")
    page.press("#apply", "Enter")
    shows(page.locator("#summary"), "8 asset(s)")
    expect(page.locator("#questions")).to_be_empty()


def test_the_long_range_study_is_an_option_of_the_page(page):
    sign_in(page)
    upload(
        page,
        **{
            "times.csv": "system,time\n" + "".join(f"a,{n * 7 + n * n % 5}\n" for n in range(1, 30))
        },
    )
    page.get_by_text("For reliability engineers").click()
    page.get_by_label("Renewal", exact=True).check()
    page.select_option("[name=count]", "all")
    page.get_by_label("Length of a period").fill("10")
    page.keyboard.press("Enter")
    shows(page.frame_locator("#report").locator(".verdict"), "events in the next")
    with page.expect_download() as download:
        page.click("#save-periods")
    assert "Renewal" in download.value.path().read_text()


def test_api_docs_work_offline(page):
    page.goto("/docs")
    expect(page.get_by_text("Estimate a model's parameters.").first).to_be_visible()
