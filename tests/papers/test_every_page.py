"""Each committed page, opened in Chromium."""

import re

import pytest
from axe_playwright_python.sync_playwright import Axe

from statpapers import locations

PAGES = sorted(locations.REPORTS.glob("*.html"))
WITH_SLIDERS = [path for path in PAGES if '<figure class="slider">' in path.read_text("utf-8")]
OPEN_FOLDS = "document.querySelectorAll('details').forEach(fold => fold.open = true)"
OVERFLOWING = "[...document.querySelectorAll('.scroll')].filter(box => box.scrollWidth > box.clientWidth + 1)"
PROSE = """() => {
    const copy = document.body.cloneNode(true);
    copy.querySelectorAll('pre, code, script').forEach(code => code.remove());
    return copy.textContent;
}"""
SETTLE = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"

# axe is slow on each element. A table's later rows and a listing's tokens would only repeat a check.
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
# Contrast is slowest of all. It follows from an element's ancestors, so one text of each descent is kept.
ONE_TEXT_OF_A_KIND = """() => {
    const descent = node => node ? [descent(node.parentElement), node.tagName, node.className].join() : '';
    const seen = new Set(), texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
    while (texts.nextNode()) {
        const text = texts.currentNode, kind = descent(text.parentElement);
        if (seen.has(kind)) text.data = '';
        else if (/\\w\\w/.test(text.data) && text.parentElement.checkVisibility()) seen.add(kind);
    }
}"""
VIOLATIONS = """async options => {
    const found = await axe.run({resultTypes: ['violations'], ...options});
    return found.violations.map(fault => [fault.id, fault.nodes[0].html.slice(0, 200)]);
}"""


@pytest.fixture(scope="module")
def page(browser):
    """One tab for all, since a new one takes longer to open than a report."""
    tab = browser.new_page()
    tab.route(re.compile("^https?:"), lambda route: route.abort())
    yield tab
    tab.close()


@pytest.fixture(scope="module")
def still(browser):
    """A tab that runs no scripts."""
    tab = browser.new_page(java_script_enabled=False)
    yield tab
    tab.close()


def resize(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.evaluate(SETTLE)


def faults(page):
    """What axe finds on a phone and on a desk, with all folds open."""
    for script in (OPEN_FOLDS, DROP_REPEATS, Axe().axe_script):
        page.evaluate(script)
    found = []
    # The rules on colours are slow, and no width changes a colour.
    for width, left_out in {390: ["color-contrast", "link-in-text-block"], 1280: ["color-contrast"]}.items():
        resize(page, width)
        found += page.evaluate(VIOLATIONS, {"rules": dict.fromkeys(left_out, {"enabled": False})})
    page.evaluate(ONE_TEXT_OF_A_KIND)
    page.add_style_tag(content=".scroll { background-image: none }")  # axe cannot see through the shadows
    return found + page.evaluate(VIOLATIONS, {"runOnly": ["color-contrast"]})


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)
def test_page_is_self_contained_readable_on_a_phone_and_accessible(page, path):
    requests = []

    def note(request):
        requests.append(request.url)

    resize(page, 360)
    page.on("request", note)
    page.goto(path.as_uri())
    page.evaluate(OPEN_FOLDS)
    page.evaluate("document.fonts.ready")
    page.remove_listener("request", note)

    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.evaluate("[...document.images].every(image => image.alt.length > 15 && image.naturalWidth)")
    page.wait_for_function(
        f"{OVERFLOWING}.every(box => box.tabIndex == 0 && box.nextElementSibling?.matches('.more'))"
    )
    assert not re.findall(r"\$[^$]*\$|\\[a-zA-Z]{2,}|[_^]\{", page.evaluate(PROSE))
    assert faults(page) == []


@pytest.mark.parametrize("faint", ["td", "pre .k"])
def test_the_shortened_check_still_finds_faint_text(page, faint):
    page.goto((locations.REPORTS / "cmie_systematic.html").as_uri())
    page.add_style_tag(content=f"{faint} {{ color: #ccc !important }}")
    assert [name for name, _ in faults(page)] == ["color-contrast"]


@pytest.mark.parametrize("path", WITH_SLIDERS, ids=lambda path: path.stem)
def test_the_slider_moves_by_keyboard_and_rests_without_scripts_and_prints_as_chosen(page, still, path):
    def frame(page):
        return page.locator(".slider").first.locator(".frame:visible img").get_attribute("src")

    still.goto(path.as_uri())
    default = frame(still)
    assert not still.locator(".slider input").first.is_visible()

    page.goto(path.as_uri())
    assert frame(page) == default
    seen = set()
    for key in ("Home", "ArrowRight", "End"):
        page.locator(".slider input").first.press(key)
        seen.add(frame(page))
    assert len(seen) == 3
    page.emulate_media(media="print")
    printed = frame(page)
    page.emulate_media(media="screen")
    assert printed == frame(page)


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)
def test_links_lead_somewhere(path):
    for target, fragment in re.findall(r'<a href="(?!https?:)([^"#]*)#?([^"]*)"', path.read_text("utf-8")):
        text = (path.parent / target if target else path).read_text("utf-8")
        unescaped = fragment.replace("&#x27;", "'").replace("&#39;", "'")
        assert not fragment or f'id="{unescaped}"' in text.replace("&#x27;", "'")


def visit(page, name, width=1280):
    resize(page, width)
    page.goto((locations.REPORTS / f"{name}.html").as_uri())


@pytest.mark.parametrize("width", [390, 1280])
def test_the_menus_show_another_analysis_by_keyboard(page, width):
    visit(page, "mekong_copula", width)
    page.locator(".menus select").first.press("ArrowUp")
    picked = page.inner_text(".picked")
    assert "Holds in part Arsenic is associated" in picked
    assert picked.endswith("statpapers run mekong_copula -p alpha 0.01")


def test_on_a_phone_the_contents_are_within_reach_and_a_tap_enlarges_a_figure(page):
    visit(page, "walnut_arima", 390)
    page.locator(".lesson img:visible").last.click()
    assert page.locator("dialog img").bounding_box()["width"] > 1000
    page.keyboard.press("Escape")
    assert 0 < page.locator(".to-contents").bounding_box()["y"] < 800
    page.click(".to-contents")
    assert abs(page.locator("nav").bounding_box()["y"]) < 50


@pytest.mark.parametrize("words", ["pseudo best", "Meeden", "Fisher information", "transposed digits"])
def test_the_search_leads_to_a_place_that_exists(page, words):
    visit(page, "index")
    page.fill("search input", words)
    with page.expect_navigation():
        page.locator("search a").first.click()
    assert not page.url.endswith("index.html")
    assert page.evaluate("!location.hash || !!document.querySelector(':target')")


def test_an_author_finds_their_paper_and_the_evidence_opens(page):
    visit(page, "reference_regions_harris_boyd")
    page.get_by_role("link", name="Errata", exact=True).click()
    assert "Lucagbo" in page.inner_text(":target") and "Lucagbo and Mathew" in page.inner_text("nav")
    page.locator('a[href^="reference_regions_harris_boyd.html#finding"]').first.click()
    page.wait_for_selector(":target details[open]")
    page.get_by_role("link", name="The report on the shipped data").click()
    assert page.url.endswith("reference_regions.html")


def test_print_keeps_the_solutions(page):
    visit(page, "cmie_systematic")
    page.emulate_media(media="print")
    shown = page.evaluate("document.querySelector('details.solution pre').checkVisibility()")
    page.emulate_media(media="screen")
    assert shown


@pytest.mark.parametrize("name", ["index", "mekong_copula"])
def test_the_dark_theme_is_legible(page, name):
    page.emulate_media(color_scheme="dark")
    visit(page, name)
    background, found = page.evaluate("getComputedStyle(document.body).backgroundColor"), faults(page)
    page.emulate_media(color_scheme="light")
    assert (background, found) == ("rgb(21, 25, 29)", [])


def test_a_table_is_copied_as_latex_and_the_paper_as_bibtex(page):
    visit(page, "mekong_copula")
    page.evaluate("() => { navigator.clipboard.writeText = async (text) => { window.copied = text } }")
    page.locator(".tools button:visible").first.click()
    assert re.fullmatch(
        r"(?s)\\begin\{tabular\}\{l+r+\}\n.* & .*\\hline\n.*\\end\{tabular\}", page.evaluate("copied")
    )
    entry = page.locator("details:has-text('BibTeX') code").text_content()
    assert entry.startswith("@misc{chatterjee2024,\n  author = {Rahul Chatterjee and Nabendu Pal},")
