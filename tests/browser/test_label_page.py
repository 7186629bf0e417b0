import shutil
import signal

import pytest

from helpers import free_port
from test_labelling import AWKWARD, command, rows_of, write_study


@pytest.fixture
def folder(once, tmp_path):
    return shutil.copytree(once("labelling", write_study)[0], tmp_path / "study")


def ready(page):
    """The post on show, once the page takes keys."""
    page.wait_for_selector("button[aria-disabled=false]")
    return page.locator("#post").text_content()


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)
    return ready(page)


def test_markup_stays_text_and_nothing_is_lost(browser_page, folder):
    page, flags = browser_page, ("--issue", "trams", "--port", free_port())
    page.on("dialog", lambda dialog: page.problems.append(dialog.message))

    def stances():
        return [row["stance"] for row in rows_of(folder, "trams")]

    with command(folder, *flags) as (process, address):
        page.goto(address)
        seen = [ready(page)]
        assert "more <b>trams</b>" in page.get_by_role("heading").first.inner_text()
        page.get_by_text("Codebook").click()
        assert page.get_by_text("<i>Timetables</i> are neutral.").is_visible()

        # A second press, when the next post has only just come, labels nothing.
        page.evaluate("""() => new MutationObserver((_, observer) => {
            observer.disconnect();
            setTimeout(() => document.dispatchEvent(new KeyboardEvent("keydown", {key: "3"})));
        }).observe(document.getElementById("post"), {childList: true})""")
        seen.append(press(page, "1"))
        assert stances() == ["favor"]

        page.keyboard.down("2")
        seen.append(ready(page))
        page.keyboard.down("2")  # Still held.
        page.keyboard.up("2")
        page.reload()
        assert ready(page) == seen[2] and stances() == ["favor", "against"]
        assert "post 3 of 6" in page.locator("#phase").inner_text()
        assert press(page, "u") == seen[1] and stances() == ["favor"]
        page.get_by_role("button", name="Neutral", exact=True).click()
        assert ready(page) == seen[2] and page.problems == []

        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0
    assert press(page, "1") == seen[2] and "Not saved" in page.get_by_role("alert").inner_text()
    page.problems.clear()

    with command(folder, *flags):
        page.set_viewport_size({"width": 360, "height": 640})
        seen += [press(page, key) for key in "s12"]
        assert "No post is left" in press(page, "3")
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert stances() == ["favor", "neutral", "", "favor", "against", "neutral"]
    assert AWKWARD[0] in seen and len(set(seen)) == len(AWKWARD) and page.problems == []
