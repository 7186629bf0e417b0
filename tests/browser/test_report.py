from itertools import combinations

import numpy as np
import pytest
from axe_playwright_python.sync_playwright import Axe

from helpers import MARKUP, cli, query

ALL_DRAWN = "() => !document.querySelector('.chart:not(.drawn)')"
UNFOLD = "document.querySelectorAll('details:not(.raw)').forEach(part => part.open = true)"
LABELS = """charts => charts.map(chart => [...chart.querySelectorAll('text')]
    .filter(text => text.textContent && text.getAttribute('opacity') !== '0')
    .map(text => ({text: text.textContent, ...text.getBoundingClientRect().toJSON()})))"""
SETTINGS = [
    {"alpha": 3.75, "beta": 0.25, "delta": 0.63, "red_share": 0.18},
    {"alpha": 8, "beta": 4, "delta": -1, "red_share": 0.5},
    {"alpha": -2, "beta": -4, "delta": 4, "red_share": 1},
    {"alpha": 0, "beta": 2.5, "delta": 1.2, "red_share": 0.7},
]


@pytest.fixture
def page(browser_page):
    browser_page.on("dialog", lambda dialog: browser_page.problems.append(dialog.message))
    yield browser_page
    assert browser_page.problems == []


def open_unfolded(page, study):
    page.goto((study / "report.html").as_uri())
    page.wait_for_function(ALL_DRAWN, timeout=120_000)
    page.evaluate(UNFOLD)


def collisions(page):
    def overlap(one, other, start, end):
        return min(one[end], other[end]) - max(one[start], other[start]) > 1

    return [
        (one["text"], other["text"])
        for labels in page.locator(".chart").evaluate_all(LABELS)
        for one, other in combinations(labels, 2)
        if overlap(one, other, "left", "right") and overlap(one, other, "top", "bottom")
    ]


def assert_sliders_draw_what_simulate_prints(page, study):
    what_if = page.locator(".what-if").first
    chart = what_if.locator(".chart.drawn")
    line = chart.locator(".mark-line path").last

    def drawn():
        rows = chart.evaluate("chart => chart.view.data('scenario').map(row => row.share)")
        return np.reshape(rows, (-1, 2))

    published = query(
        study,
        """select share from trajectories where issue = 'masking' and time <= 50
            and (population, exposure, network, estimator) = ('all', 'degree', 'complete', 'plain')
        order by time, ideology_group""",
    )
    fitted, lines = np.reshape([row["share"] for row in published], (-1, 2)), set()
    assert drawn() == pytest.approx(fitted, abs=1e-5)
    for setting in SETTINGS:
        for name, value in setting.items():
            what_if.locator(f"input[name={name}]").fill(str(value))
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in setting.items()]
        printed = cli("simulate", *flags, "--start", *fitted[0], "--until", 50).csv()
        expected = np.array([[float(row["blue"]), float(row["red"])] for row in printed])
        assert drawn() == pytest.approx(expected, abs=1e-5)
        lines.add(line.get_attribute("d"))
    assert len(lines) == len(SETTINGS)
    assert f"{expected[-1, 0]:.0%} of blue users" in what_if.locator("output").inner_text()
    assert "not a forecast" in what_if.locator("figcaption").inner_text()

    what_if.get_by_label("Inertia").press("ArrowRight")
    assert what_if.get_by_label("Inertia").get_attribute("aria-valuetext") == "1.21"
    what_if.get_by_text("Back to the fit").click()
    assert drawn() == pytest.approx(fitted, abs=1e-5)


def test_every_chart_is_drawn_and_accessible_and_markup_stays_text(page, full_study):
    open_unfolded(page, full_study)
    n_marks = page.locator(".chart").evaluate_all(
        "charts => charts.map(chart => chart.querySelectorAll('.role-mark > *').length)"
    )
    assert len(n_marks) >= 25 and min(n_marks) > 1 and collisions(page) == []
    assert page.locator("figure").count() == page.locator("figure table").count() >= 23
    assert page.locator(".issue h2").all_text_contents()[:2] == ["masking", MARKUP]
    assert "1 Jun 2020: <b>An event</b>" in page.locator("figcaption").first.inner_text()

    # A chart is one picture to a screen reader, so its thousands of marks need no check.
    checked = Axe().run(page, {"exclude": [".chart svg"]})
    assert checked.violations_count == 0, checked.generate_report()

    with page.expect_download() as saving:
        page.get_by_text("Save as SVG").first.click()
    saved = saving.value.path().read_text(encoding="utf-8")
    assert saved.startswith("<svg") and "in favour" in saved and "synthetic" in saved
    assert page.locator("img, b").count() == 0


def test_it_fits_a_phone_its_sliders_match_simulate_and_print_unfolds(page, full_study):
    """In one visit, since drawing the page takes most of the time."""
    page.set_viewport_size({"width": 375, "height": 700})
    open_unfolded(page, full_study)
    page.locator("figure summary").first.click()
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    shrinking = page.locator(".chart svg").evaluate_all(
        "all => all.map(svg => svg.getBoundingClientRect().width / svg.getAttribute('width'))"
    )
    assert min(shrinking) > 0.85 and collisions(page) == []
    assert_sliders_draw_what_simulate_prints(page, full_study)

    page.evaluate("document.querySelectorAll('details').forEach(part => part.open = false)")
    methods = page.locator("#methods p")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert methods.is_visible() and page.locator("figure:visible").count() >= 23
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert not methods.is_visible()
