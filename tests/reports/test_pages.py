import re
import shutil
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest

from ammd_opt import Space, compare
from ammd_opt.core.rows import Row
from ammd_opt.reports.pages import write_comparison, write_explanation
from tests.reports.spaces import awkward_space, explained, instance


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    def values(self, attribute):
        return [found[attribute] for _, found in self.tags if attribute in found]

    def paths(self, kind):
        outlines = [found["d"] for _, found in self.tags if found.get("class") == kind]
        return [outline for outline in outlines if "H" not in outline]  # not those of the key


def page_of(write, subject, folder):
    write(subject, folder / "page.html")
    page = Page(folder / "page.html")
    ids = page.values("id")
    assert len(ids) == len(set(ids))
    links = page.values("href") + page.values("xlink:href") + page.values("src")
    assert set(links) <= {f"#{name}" for name in ids}
    assert not {tag for tag, _ in page.tags} & {"b", "img", "link"}
    return page


def awkward_rows():
    rows = compare(awkward_space(), "2:4", method={"<b>$x^": "greedy", "_bcf": "bcf"}, threads=1)
    failed = Row.failed("<img src=x>", 0, 2, "exact", "<b>no such file")
    return [*(replace(row, input='<b id="x">.csv') for row in rows), failed]


@pytest.mark.parametrize("method", ["exact", "greedy", "bcf"])
def test_an_explanation_is_self_contained_and_its_labels_are_text(method, tmp_path):
    explanation = explained(awkward_space(), 3, method)
    page = page_of(write_explanation, explanation, tmp_path)
    assert page.values("class").count("step") == len(explanation.steps)
    assert "</script><b id=x>" in page.text
    assert "\x1b" not in page.text
    assert all(line.strip() in page.text for line in explanation.lines())


def test_the_picture_joins_exactly_the_conflicts(tmp_path):
    explanation = explained(instance("complete.csv"), 5)
    dmin = explanation.problem.distances.among(np.arange(30))[np.triu_indices(30, 1)]
    page = page_of(write_explanation, explanation, tmp_path)
    drawn = [
        (live + spent).count("M")
        for live, spent in zip(page.paths("links"), page.paths("spent"), strict=True)
    ]
    assert drawn == [(dmin < (step.scene.threshold or 0)).sum() for step in explanation.steps]
    assert max(drawn) > 0


@pytest.mark.parametrize(
    ("space", "k", "options"),
    [
        (lambda: instance("city.csv"), 6, {"textbook": True}),
        (lambda: instance("complete.csv"), 5, {}),
        (lambda: instance("complete.csv"), 5, {"method": "bcr"}),
        (lambda: instance("sites.csv"), 5, {"existing": ["p1", "p3"], "start": "none"}),
        (lambda: instance("records.csv"), 14, {"time_limit": 0}),
        (lambda: instance("records.csv"), 4, {"textbook": True, "engine": "search"}),
    ],
)
def test_each_point_that_a_step_names_is_labelled_in_its_picture(space, k, options, tmp_path):
    space = space()
    space = replace(space, labels=[f"@{point}@" for point in range(space.n)])
    options |= {"existing": ["@0@", "@2@"]} if "existing" in options else {}
    write_explanation(explained(space, k, **options), tmp_path / "page.html")
    sections = re.findall(
        '<div class="story">(.*?)<figure(.*?)</figure>', (tmp_path / "page.html").read_text()
    )
    named = [set(re.findall(r"@\d+@", story)) for story, _ in sections]
    drawn = [set(re.findall(r">(@\d+@)</text>", picture)) for _, picture in sections]
    assert max(map(len, named)) >= 12 and all(map(set.issubset, named, drawn))


def test_the_ladder_shows_each_question_and_what_it_leaves_open(tmp_path):
    explanation = explained(instance("seven.csv"), 3, start="bcf", textbook=True)
    write_explanation(explanation, tmp_path / "page.html")
    charts = re.findall('<svg class="bounds".*?</svg>', (tmp_path / "page.html").read_text())
    texts = [re.findall(">([^<]+)</text>", chart) for chart in charts]
    assert texts[3][:2] == ["21 unique distances, in order", "asked: no"]
    assert sorted(map(int, texts[3][2:-3])) == [6, 7, 8, 9, 10, 11]
    assert [text[-1] for text in texts[2:6]] == [
        *(f"{n} still open" for n in (5, 2, 1)),
        "they meet",
    ]


def test_a_large_input_gives_a_small_page_that_says_what_it_leaves_out(tmp_path):
    space = Space.from_points(np.random.default_rng(0).random((100_000, 2)))
    page = page_of(write_explanation, explained(space, 4, "greedy"), tmp_path)
    assert "200 of the 100,000 points" in page.text
    assert re.search(r"a sample of 800 of the [\d,]+ lines", page.text)
    assert (tmp_path / "page.html").stat().st_size < 500_000


def test_picks_that_do_not_fit_the_picture_are_counted(tmp_path):
    space = Space.from_points(np.random.default_rng(0).random((400, 2)))
    page = page_of(write_explanation, explained(space, 250, "random"), tmp_path)
    assert "That leaves out 50 picks." in page.text


def test_impossible_conditions_still_give_a_page(tmp_path):
    explanation = explained(instance("greedy_trap.csv"), 5, exclude=["u1"])
    assert explanation.result.reason in page_of(write_explanation, explanation, tmp_path).text


def test_a_comparison_has_its_chart_its_table_and_its_failures(tmp_path):
    rows = awkward_rows()
    page = page_of(write_comparison, rows, tmp_path)
    assert page.values("scope").count("row") == 5  # three values of k, the failure, the average
    assert 'Score on <b id="x">.csv' in page.text
    assert "<img src=x>, exact: <b>no such file" in page.text
    assert "No method gave a score" in page_of(write_comparison, rows[-1:], tmp_path).text


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    found = filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"]))
    if (program := next(found, None)) is None:
        pytest.skip("no Chromium on PATH")
    with playwright.sync_playwright() as driver:
        launched = driver.chromium.launch(
            executable_path=program, args=["--disable-gpu", "--disable-quic"]
        )
        yield launched
        launched.close()


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a page, and fails the test if it logs anything or asks for another file."""
    context = browser.new_context(offline=True)
    complaints, requests, path = [], [], tmp_path / "page.html"

    def opened(write, subject, width=1280):
        write(subject, path)
        tab = context.new_page()
        tab.set_viewport_size({"width": width, "height": 720})
        tab.on("console", lambda message: complaints.append(message.text))
        tab.on("pageerror", complaints.append)
        tab.on("request", lambda request: requests.append(request.url))
        tab.goto(path.as_uri())
        return tab

    yield opened
    context.close()
    assert complaints == []
    assert set(requests) == {path.as_uri()}


def test_the_slider_changes_the_step(visit):
    explanation = explained(instance("complete.csv"), 5)
    titles = [step.title for step in explanation.steps]
    tab = visit(write_explanation, explanation)
    title, slider = tab.locator("h2:visible"), tab.get_by_role("slider")
    first_picture = tab.locator(".scene > svg:visible").screenshot()
    assert title.all_inner_texts() == titles[:1]

    box = slider.bounding_box()
    slider.click(position={"x": box["width"] - 2, "y": box["height"] / 2})
    assert title.all_inner_texts() == titles[-1:]
    assert tab.locator(".scene > svg:visible").screenshot() != first_picture
    assert "they meet" in tab.locator(".bounds:visible").text_content()

    tab.keyboard.press("ArrowLeft")
    assert title.all_inner_texts() == titles[-2:-1]
    tab.keyboard.press("Home")
    tab.get_by_role("button", name="Next").click()
    assert title.all_inner_texts() == titles[1:2]
    tab.keyboard.press("ArrowRight")
    assert title.all_inner_texts() == titles[2:3]
    assert slider.get_attribute("aria-valuetext") == titles[2]


def test_both_pages_fit_a_phone(visit):
    for write, subject in (
        (write_explanation, explained(awkward_space(), 6, "greedy")),
        (write_explanation, explained(awkward_space(), 3, start="none", textbook=True)),
        (write_comparison, awkward_rows()),
    ):
        tab = visit(write, subject, width=360)
        for _ in range(3):
            tab.keyboard.press("ArrowRight")
            assert tab.evaluate("document.documentElement.scrollWidth") <= 360
