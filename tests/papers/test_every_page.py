"""Each committed page, opened in Chromium."""

import re

import pytest
from axe_playwright_python.sync_playwright import Axe

from statpapers import locations

PAGES = sorted(locations.REPORTS.glob("*.html"))
WITH_SLIDERS = [path for path in PAGES if '<figure class="slider">' in path.read_text("utf-8")]
OPEN_FOLDS = "document.querySelectorAll('details').forEach(fold => fold.open = true)"
OVERFLOWING = "[...document.querySelectorAll('.scroll')].filter(box => box.scrollWidth > box.clientWidth + 1)"

# axe is slow on each element. Later rows, and tokens of a kind that the page has had, would repeat a check.
DROP_REPEATS = """() => {
    document.querySelectorAll('tbody tr:nth-child(n + 6)').forEach(row => row.remove());
    const seen = new Set();
    for (const token of document.querySelectorAll('pre span:not(.plumbing)')) {
        const fold = token.closest('details');
        const kind = [token.className, !!token.closest('.plumbing'), fold?.className].join();
        if (seen.has(kind)) token.replaceWith(token.textContent);
        seen.add(kind);
    }
    document.querySelectorAll('pre').forEach(listing => listing.normalize());
}"""


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)
def test_page_is_self_contained_and_readable_on_a_phone(browser, path):
    page = browser.new_page(viewport={"width": 360, "height": 740})
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.route(re.compile("^https?:"), lambda route: route.abort())
    page.goto(path.as_uri())
    page.evaluate(OPEN_FOLDS)
    page.evaluate("document.fonts.ready")

    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.evaluate("[...document.images].every(image => image.alt.length > 15 && image.naturalWidth)")
    page.wait_for_function(
        f"{OVERFLOWING}.every(box => box.tabIndex == 0 && box.nextElementSibling?.matches('.more'))"
    )
    page.evaluate("document.querySelectorAll('pre, code').forEach(code => code.remove())")
    assert not re.findall(r"\$[^$]*\$|\\[a-zA-Z]{2,}|[_^]\{", page.inner_text("body"))
    page.close()


@pytest.mark.parametrize("width", [390, 1280])
@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)
def test_axe_finds_nothing(browser, path, width):
    page = browser.new_page(viewport={"width": width, "height": 800})
    page.goto(path.as_uri())
    if width == 390:
        page.evaluate(OPEN_FOLDS)
    page.evaluate(DROP_REPEATS)
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    found = Axe().run(page, options={"resultTypes": ["violations"]}).response["violations"]
    page.close()
    assert [(fault["id"], fault["nodes"][0]["html"][:200]) for fault in found] == []


@pytest.mark.parametrize("path", WITH_SLIDERS, ids=lambda path: path.stem)
def test_the_slider_moves_by_keyboard_and_rests_in_print_and_without_scripts(browser, path):
    def frame(page):
        return page.locator(".slider").first.locator(".frame:visible img").get_attribute("src")

    still = browser.new_page(java_script_enabled=False)
    still.goto(path.as_uri())
    default = frame(still)
    assert not still.locator(".slider input").first.is_visible()
    still.close()

    page = browser.new_page()
    page.goto(path.as_uri())
    assert frame(page) == default
    seen = set()
    for key in ("Home", "ArrowRight", "End"):
        page.locator(".slider input").first.press(key)
        seen.add(frame(page))
    assert len(seen) == 3
    page.emulate_media(media="print")
    assert frame(page) == default
    page.close()


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)
def test_links_lead_somewhere(path):
    for target, fragment in re.findall(r'<a href="(?!https?:)([^"#]*)#?([^"]*)"', path.read_text("utf-8")):
        text = (path.parent / target if target else path).read_text("utf-8")
        unescaped = fragment.replace("&#x27;", "'").replace("&#39;", "'")
        assert not fragment or f'id="{unescaped}"' in text.replace("&#x27;", "'")
