"""The page in real headless Chromium. Every test also checks for errors and requests."""

import json
import shutil

import pytest
from typer.testing import CliRunner

import paretostrata as ps
from paretostrata.cli import app

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(
    CHROMIUM is None, reason="the page is not tested in a browser: chromium is not installed"
)


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def page(browser, written):
    page = browser.new_page(viewport={"width": 1200, "height": 1000}, offline=True)
    page.set_default_timeout(15_000)
    address, faults, requests = (written.folder / "report.html").as_uri(), [], []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(address)
    page.wait_for_selector("#scatter .point")
    yield page
    page.close()
    assert faults == []
    assert [url for url in requests if not url.startswith("data:")] == [address]


def listed(page, column):
    cells = page.locator(f"#plans tbody td:nth-of-type({column})").all_text_contents()
    return [float(cell.strip("✗ %").replace(",", "")) for cell in cells]


def saved(page, act, path):
    with page.expect_download() as download:
        act()
    download.value.save_as(path)
    return path


def drag(page, chart, start, end):
    """Between two points, each given as shares of the chart's plotting area."""
    page.locator(chart).scroll_into_view_if_needed()
    box = page.locator(f"{chart} .nsewdrag").bounding_box()
    start, end = (
        (box["x"] + x * box["width"], box["y"] + y * box["height"]) for x, y in (start, end)
    )
    before = page.text_content("#count")
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=4)
    page.mouse.up()
    page.locator("#count").filter(has_not_text=before).wait_for()


def test_filter_choose_download_and_audit(page, written, tmp_path):
    everything = listed(page, 2)
    page.get_by_label("Budget").first.fill("5000")
    page.get_by_label("age CV, %").first.fill("2.2")
    costs = listed(page, 2)
    assert 1 < len(costs) < sum(cost <= 5000 for cost in everything)
    assert max(costs) <= 5000
    assert max(listed(page, 6)) <= 2.2

    row = page.locator("#plans tbody tr").filter(has_text="option").last
    row.click()
    page.select_option("#beside", label="max-min")
    assert "max-min" in page.text_content("#sizes thead")
    path = saved(page, lambda: page.click("#download"), tmp_path / "chosen.csv")
    run = CliRunner().invoke(
        app, ["audit", *written.arguments, "--allocation", str(path), "--json"]
    )
    audit = json.loads(run.stdout)
    assert audit["space"] == "integer"
    assert audit["verdict"] != "infeasible"
    assert f"{audit['plan']['cost']:,.0f}" == row.locator("td").nth(1).text_content()
    assert audit["plan"]["cv"]["age"] <= 0.022
    sizes = page.locator("#sizes tbody td:nth-of-type(2)").all_text_contents()
    assert list(map(int, sizes)) == audit["plan"]["n"]


def test_the_download_is_the_file_that_the_package_writes(page, written, tmp_path):
    path = saved(page, lambda: page.click("#download-recommended"), tmp_path / "page.csv")
    ps.save(ps.Plan(written.study, written.printed["plan"]["n"]), tmp_path / "package.csv")
    assert path.read_bytes() == (tmp_path / "package.csv").read_bytes()
    assert "\n'=1+1," in path.read_text("utf-8")

    option = page.locator("#move option").filter(has_text="every target eased 10%")
    page.select_option("#move", option.get_attribute("value"))
    path = saved(page, lambda: page.click("#download"), tmp_path / "eased.csv")
    plan = ps.audit(written.study, path, continuous=True).plan
    assert 0.035 < max(plan.cv.values()) <= 0.0385
    assert option.text_content().endswith(f"−{written.printed['plan']['cost'] - plan.cost:,.0f}")


def test_the_charts_brush_and_choose(page):
    drag(page, "#scatter", (0.02, 0.3), (0.6, 0.9))
    assert max(listed(page, 2)) <= float(page.input_value("#limit-0")) < 7000
    assert max(listed(page, 3)) <= float(page.input_value("#limit-1")) + 1e-3
    page.click("#reset")
    drag(page, "#parallel", (0.05, 0.9), (0.5, 0.9))  # along the last of five axes
    assert [bool(page.input_value(f"#limit-{k}")) for k in range(1, 5)] == [False] * 3 + [True]
    assert max(listed(page, 6)) <= float(page.input_value("#limit-4"))

    page.click("#reset")
    page.locator("#scatter").scroll_into_view_if_needed()
    cheapest = page.locator("#scatter .point").first.bounding_box()
    page.mouse.move(cheapest["x"] + 2, cheapest["y"] + 3)
    page.wait_for_selector("#scatter .hovertext")
    page.mouse.click(cheapest["x"] + 2, cheapest["y"] + 3)
    page.locator("#chosen-name").filter(has_not_text="recommended").wait_for()
    # The cheapest few plans all but coincide on the chart.
    assert page.locator("#plans tbody tr:nth-child(-n+3) input:checked").count() == 1


def test_the_keyboard_alone_is_enough(page, written, tmp_path):
    def tab_to(selector):
        for _ in range(40):
            page.keyboard.press("Tab")
            if page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return
        pytest.fail(f"Tab never reaches {selector}")

    tab_to("#apply-targets")
    page.keyboard.press("Enter")
    assert listed(page, 2)[0] == written.printed["plan"]["cost"]
    assert "✗" not in page.text_content("#plans")
    tab_to("#plans input")
    page.keyboard.press("ArrowUp")  # from the first plan, round to the last
    dearest = listed(page, 2)[-1]
    tab_to("#download")
    path = saved(page, lambda: page.keyboard.press("Enter"), tmp_path / "typed.csv")
    plan = ps.audit(written.study, path, continuous=True).plan
    assert (plan.cost, plan.meets_targets) == (dearest, True)


def test_text_stays_text_on_a_phone_and_on_paper(page, written):
    assert page.text_content("h1") == written.study.title
    assert page.locator("#sizes tbody th").all_text_contents() == written.labels
    assert f"{written.names[1]} CV" in page.locator("#parallel .ytick").all_text_contents()
    assert page.locator("img:not(figure img)").count() == 0
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    page.get_by_label("Budget").first.fill("1")
    assert page.text_content("#count").startswith("0 of")

    page.set_viewport_size({"width": 360, "height": 700})
    page.wait_for_selector("#scatter svg[width^='3']")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.emulate_media(media="print")
    assert page.is_hidden("#limits")
    assert page.inner_text("#printed-limits") == "Limits: Cost at most 1."
