from helpers import MARKUP


def test_every_chart_is_drawn_and_markup_stays_text(browser_page, full_study):
    page = browser_page
    page.on("dialog", lambda dialog: page.problems.append(dialog.message))
    page.goto((full_study / "report.html").as_uri())
    page.wait_for_function("() => !document.querySelector('.chart:not(.drawn)')")
    charts = page.locator(".chart")
    assert charts.count() == page.locator("figure").count() >= 17
    for chart in charts.all():
        assert chart.locator("svg .role-mark > :is(path, text)").count() > 1
    assert page.locator("h3").all_inner_texts() == ["masking", MARKUP]
    assert page.locator("svg").get_by_text("<b>An event</b>").count() == 4

    charts.first.locator("svg .mark-rect.role-mark path").nth(3).hover()
    assert MARKUP in page.locator("#vg-tooltip-element").inner_text()
    charts.first.locator("summary").click()
    with page.expect_download() as saving:
        charts.first.get_by_text("Save as SVG").click()
    assert saving.value.path().read_text().startswith("<svg")
    assert page.locator("img, b").count() == 0 and page.problems == []
