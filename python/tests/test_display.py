"""Tables and pictures, in which users' text stays text."""

import json
from html.parser import HTMLParser

import pytest

MARKUP = "</td></script><img src=x onerror=\"alert('&amp;')\"><!--"


class Page(HTMLParser):
    """The elements of some HTML, each with its attributes and the text that follows its start."""

    def __init__(self, html):
        super().__init__()
        self.elements = []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.elements.append({"tag": tag, "text": "", **dict(attributes)})

    def handle_data(self, data):
        if self.elements:
            self.elements[-1]["text"] += data

    def all(self, tag):
        return [element for element in self.elements if element["tag"] == tag]


@pytest.fixture
def marked_up(graph):
    name = f"`{MARKUP}`"
    text = f"CREATE (a:{name} {{name: $t, {name}: 1}})-[r:{name}]->() RETURN $t AS {name}, a, r"
    return graph.query(text, {"t": MARKUP})


def test_a_table_shows_text_as_text(marked_up):
    page = Page(marked_up._repr_html_())
    tags = {element["tag"] for element in page.elements}
    assert tags == {"div", "table", "thead", "tbody", "tr", "th", "td", "p"}
    assert page.all("th")[0]["text"] == page.all("td")[0]["text"] == MARKUP


def test_a_warning_shows_text_as_text(graph):
    page = Page(graph.query(f"MATCH (n:`{MARKUP}`) RETURN n")._repr_html_())
    assert not page.all("img") and MARKUP in page.all("pre")[0]["text"]


def test_a_drawing_shows_text_as_text(marked_up, tmp_path):
    drawing = marked_up.draw(MARKUP)
    (frame,) = Page(drawing._repr_html_()).elements
    assert (frame["tag"], frame["sandbox"]) == ("iframe", "allow-scripts")
    page = Page(frame["srcdoc"])
    data = json.loads(page.all("script")[0]["text"])
    assert not page.all("img") and len(page.all("script")) == 2
    assert (data["title"], data["edges"][0]["type"], len(data["nodes"])) == (MARKUP, MARKUP, 2)
    assert ["name", MARKUP] in data["nodes"][0]["fields"]

    drawing.save(tmp_path / "picture.html")
    assert (tmp_path / "picture.html").read_text(encoding="utf-8") == frame["srcdoc"]


def test_a_large_result_is_shown_in_part(graph):
    result = graph.query("UNWIND range(1, 1200) AS n CREATE (a) RETURN a")
    page = Page(result._repr_html_())
    assert len(page.all("td")) == 50
    assert page.all("p")[0]["text"].startswith("the first 50 of 1,200 rows")
    data = json.loads(Page(result.draw().html).all("script")[0]["text"])
    assert (data["title"], len(data["nodes"])) == ("Result, in part", 1000)


def test_a_terminal_gets_a_table_without_control_characters(graph):
    result = graph.query("UNWIND $v AS v RETURN v, 1.0 AS n", {"v": ["\x1b[2J\n", None]})
    assert repr(result) == "v          n\n\\x1b[2J\\n  1.0\nnull       1.0\n(2 rows)"


def test_only_nodes_and_edges_can_be_drawn(people):
    assert "KNOWS" in people.draw().dot
    with pytest.raises(ValueError, match="no nodes"):
        people.query("RETURN 1").draw()
