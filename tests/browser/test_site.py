"""The built site, opened from a folder with no kernel and no network."""

import functools
import json
import re
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import nbformat
import pytest

import diffclv_lite as dc
from download import INSTALLER_ID
from project import NOTEBOOKS, PAGES, ROOT

# Large pages are searched in the browser, since parsing one again in Python takes a second.
RAW_TEX = r"""article => {
    const texts = document.createTreeWalker(article, NodeFilter.SHOW_TEXT), found = [];
    for (let text; text = texts.nextNode();)
        if (/[$\\]/.test(text.data) && !text.parentElement.closest("pre, code, .math, style"))
            found.push(text.data);
    return found;
}"""
SWEEP = """label => {
    const slider = label.querySelector("input"), start = slider.value;
    const move = value => {
        slider.value = value;
        slider.dispatchEvent(new Event("input", {bubbles: true}));
    };
    const pictures = new Set(), texts = JSON.parse(slider.dataset.values);
    const stops = texts.map((text, position) => {
        move(position);
        const frames = [...label.closest(".explorer").querySelectorAll(".explorer-frame")];
        const shown = frames.filter(frame => frame.checkVisibility());
        const image = shown[0]?.querySelector("img");
        pictures.add(image?.src ?? shown[0]?.textContent);
        return [text, label.querySelector("output").textContent, shown.length, image?.alt];
    });
    move(start);
    const usable = slider.checkVisibility() && !slider.disabled;
    return [label.querySelector("span").textContent, usable, stops, pictures.size];
}"""


def visit(tab, site, name):
    """Load a page, wait for its maths, and open all that is folded. Return the classes of that."""
    tab.goto((site / f"{name}.html").as_uri())
    return tab.evaluate("""async () => {
        await window.MathJax?.startup?.promise;
        const folded = [...document.querySelectorAll("article details:not([open])")];
        folded.forEach(details => details.open = true);
        await document.fonts.ready;
        return folded.flatMap(details => [...details.classList]);
    }""")


def each(tab, selector, expression):
    return tab.eval_on_selector_all(selector, f"all => all.map(e => {expression})")


def scrolling_code(tab):
    """The longest line of each block of code or output that is wider than its place."""
    wide = "[e, e.parentElement].some(box => box.scrollWidth > box.clientWidth)"
    blocks = each(tab, "article pre", f"{wide} ? e.textContent : ''")
    return [max(block.splitlines(), key=len) for block in blocks if block]


def local_path(url):
    return Path(url2pathname(urlsplit(url).path))


@functools.cache
def anchors(path):
    return {"", *re.findall(r'<[^<>]*\sid="([^"]*)"', path.read_text(encoding="utf-8"))}


def leads_somewhere(url):
    path, anchor = local_path(url), unquote(urlsplit(url).fragment)
    return path.is_file() and (path.suffix != ".html" or anchor in anchors(path))


@pytest.mark.parametrize("name", PAGES)
def test_page(shared_tab, site, name):
    tab = shared_tab
    tab.outside_requests, tab.faults = [], []
    tab.set_viewport_size({"width": 1280, "height": 800})
    folded = visit(tab, site, name)
    assert tab.outside_requests == []
    assert tab.faults == []

    # MathJax marks an error in one way, and an unknown command in another.
    errors = "mjx-merror, mjx-mtext[style*='red']"
    assert each(tab, errors, "e.closest('mjx-container').textContent") == []
    assert each(tab, "article .math:not(:has(mjx-container))", "e.textContent") == []
    assert tab.eval_on_selector("article.bd-article", RAW_TEX) == []

    images = each(tab, "article img", "[e.src.slice(0, 200), e.naturalWidth, e.alt]")
    assert [source for source, width, alt in images if not (width and alt)] == []
    links = {url for url in each(tab, "a[href]", "e.href") if url.startswith("file:")}
    assert [url for url in links if not leads_somewhere(url)] == []

    files = {tab.url, *each(tab, "article img[src]:not([src^='data:'])", "e.src")}
    assert sum(local_path(url).stat().st_size for url in files) < 4_000_000

    if (notebook := ROOT / f"{name}.ipynb") in NOTEBOOKS:  # now, since a page is slow to load
        check_sliders(tab, notebook)
        check_answers_and_download(tab, notebook, folded)

    assert scrolling_code(tab) == [], "too wide for a laptop"
    tab.set_viewport_size({"width": 375, "height": 700})
    assert tab.evaluate("document.documentElement.scrollWidth") <= 375, "too wide for a phone"
    tab.evaluate("document.fonts.ready")  # or leaving the page could break off a request


def test_the_keyboard_moves_a_slider_and_each_planted_fault_is_found(tab, site):
    chapter = "book/04-projection-recursion"
    folded, notebook = visit(tab, site, chapter), ROOT / f"{chapter}.ipynb"
    slider, picture = tab.locator(".explorer input").first, tab.locator(".explorer img:visible")
    before = picture.first.get_attribute("alt")
    slider.press("ArrowRight" if slider.input_value() == "0" else "ArrowLeft")
    assert picture.first.get_attribute("alt") != before

    tab.add_script_tag(content="throw Error('planted')")
    tab.evaluate("0")  # the event arrives before this returns
    assert tab.faults == ["planted"]
    tab.eval_on_selector(".explorer", "e => e.oninput = null")
    with pytest.raises(AssertionError):
        check_sliders(tab, notebook)
    folded.remove("solution")
    with pytest.raises(AssertionError):
        check_answers_and_download(tab, notebook, folded)
    assert leads_somewhere(f"{tab.url}#exercises") and not leads_somewhere(f"{tab.url}#exercise")
    for source in "$x$", r"\alpha":
        tab.eval_on_selector("h1 + p", "(e, text) => e.textContent = text", source)
        assert tab.eval_on_selector("article.bd-article", RAW_TEX) == [source]

    # A laptop has room for 88 columns.
    for place in [".solution .cell_input pre", ".solution .cell_output pre", ".above-input pre"]:
        for line, found in [("x" * 120, True), ("x" * 88, False)]:
            tab.eval_on_selector(place, "(e, line) => e.textContent = line", line)
            assert (line in scrolling_code(tab)) == found, place


def check_sliders(tab, notebook):
    """Each slider changes its picture."""
    assert tab.locator(".explorer").count() == notebook.read_text("utf-8").count("explore(")
    for name, usable, stops, pictures in each(tab, ".explorer label", f"({SWEEP})(e)"):
        for text, output, shown, alt in stops:
            assert (output, shown) == (text, 1)
            assert alt is None or f"{name} = {text}" in alt
        assert usable and pictures > 1


def check_answers_and_download(tab, notebook, folded):
    """Every hint and solution starts closed, and the button gives the notebook itself."""
    for kind in ["Hint", "Solution"]:
        assert folded.count(kind.lower()) == notebook.read_text("utf-8").count(f"#### {kind}")
    download = local_path(each(tab, "a.btn-download-source-button", "e.href")[0])
    offered, source = (nbformat.read(file, as_version=4).cells for file in (download, notebook))
    assert [cell for cell in offered if cell.id != INSTALLER_ID] == source


def test_the_reference_has_every_public_name(site):
    modules = [dc, dc.systems, dc.recursions, dc.plot, dc.widgets]
    names = {f"{m.__name__}.{name}" for m in modules for name in m.__all__}
    names -= {module.__name__ for module in modules}
    assert names - anchors(site / "book" / "reference" / "api.html") == set()


def test_the_front_door_leads_to_the_opening_page(tab, site):
    tab.goto((site / "index.html").as_uri())
    tab.wait_for_url("**/book/index.html")


def test_search(tab, site):
    tab.goto((site / "search.html").as_uri() + "?q=solenoid")
    tab.wait_for_selector("#search-results a[href*='06-solenoid']")
    assert tab.outside_requests == []


def test_the_menu_opens_on_a_phone(tab, site):
    tab.set_viewport_size({"width": 375, "height": 700})
    visit(tab, site, "book/index")
    tab.click(".primary-toggle:visible")
    tab.click("dialog[open] a[href*='06-solenoid']")
    tab.wait_for_url("**/06-solenoid.html")


def test_the_dark_theme_keeps_figures_as_drawn(tab, site):
    tab.emulate_media(color_scheme="dark")
    visit(tab, site, "book/index")
    assert tab.get_attribute("html", "data-theme") == "dark"
    assert set(each(tab, ".cell_output img", "getComputedStyle(e).filter")) == {"none"}


def test_captions_and_boxes_have_the_colour_of_the_text_in_the_dark_theme(tab, site):
    tab.emulate_media(color_scheme="dark")
    visit(tab, site, "book/04-projection-recursion")
    places = ["h1 + p", ".book-caption", ".keep .math"]
    colours = [tab.eval_on_selector(place, "e => getComputedStyle(e).color") for place in places]
    assert len(set(colours)) == 1


def test_no_solution_of_an_assignment_is_published(site):
    markers = [b"BEGIN SOLUTION", b"BEGIN HIDDEN TESTS", b"BEGIN MARK SCHEME"]
    sources = ROOT.glob("book/assignments/**/*.ipynb")
    assert any(markers[0] in path.read_bytes() for path in sources), "the markers have changed"
    for path in site.rglob("*"):
        if path.is_file() and ("assignments" in path.parts or path.suffix == ".ipynb"):
            assert not any(marker in path.read_bytes() for marker in markers), path
    index = (site / "searchindex.js").read_text(encoding="utf-8")
    searched = json.loads(index.removeprefix("Search.setIndex(").removesuffix(")"))["docnames"]
    assert sorted(searched) == sorted(PAGES)
