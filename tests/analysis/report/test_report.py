import json
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pytest

import jitney
from jitney.pages.numbers import amount, part, people, percent
from jitney.pages.plots import figure, inline_svg, literal, save_figure

pytestmark = pytest.mark.filterwarnings("ignore::jitney.JitneyWarning")

NAMES = ["<b>A&B</b>", "$5 $line", "[red]x", "_under", r"\$x^{", "नाला 東京", "{{ 7*7 }}"]
#: The paper's riders, and no floor.
PAPER = {"rider_elasticity": 0, "min_service": 0}


class Page(HTMLParser):
    """The tags of a page, its text outside the plots, and its text inside them."""

    def __init__(self, html):
        super().__init__()
        self.attributes, self.text, self.drawn, self.in_plot = [], [], [], False
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.in_plot |= tag == "svg"
        self.attributes += attributes

    def handle_endtag(self, tag):
        self.in_plot &= tag != "svg"

    def handle_data(self, data):
        (self.drawn if self.in_plot else self.text).append(data.lstrip("\u200b"))


@pytest.fixture(scope="module")
def awkward():
    city = jitney.generate(len(NAMES), "hard", 1)
    return city.replace(
        route=NAMES, name="<i>$a$", source="A <survey>", assumptions=["Demand & cost are guesses."]
    )


def test_names_show_as_typed_in_the_page_and_its_plots(awkward):
    page = Page(jitney.report(awkward, vary={"demand": 0.0}, **PAPER).html)
    assert {*NAMES, awkward.name, awkward.source, *awkward.assumptions} <= set(page.text)
    assert set(NAMES) <= set(page.drawn)
    links = [value for key, value in page.attributes if key in ("href", "src", "xlink:href")]
    assert all(link.startswith(("#", "data:")) for link in links)


@pytest.mark.parametrize("command", ["subsidies", "riders"])
def test_names_show_as_typed_in_the_terminal(cli, awkward, tmp_path, command):
    jitney.save(awkward, tmp_path / "city.json")
    printed = cli(command, tmp_path / "city.json").stdout
    assert [name for name in NAMES if name not in printed] == []


def test_names_survive_a_legend_and_the_style_does_not_leak(tmp_path):
    before = mpl.rcParams["axes.grid"]
    with figure() as drawing:
        axes = drawing.subplots()
        for name in NAMES:
            axes.plot([0, 1], label=literal(name))
        axes.legend()
    texts = ElementTree.fromstring(inline_svg(drawing, 'a "plot"')).itertext()
    assert set(NAMES) <= {text.lstrip("\u200b") for text in texts}
    assert mpl.rcParams["axes.grid"] == before
    axes.set_title("\U0010fff0")
    with pytest.warns(jitney.JitneyWarning, match="no installed font"):
        save_figure(drawing, tmp_path / "plot.png")


def test_nalasopara(cli, tmp_path):
    flags = ("--rider-elasticity", 0, "--min-service", 0, "--json")
    result = cli("report", "nalasopara", "--out", tmp_path / "page.html", *flags)
    rows = {row["policy"]: row for row in json.loads(result.stdout)["policies"]}
    assert result.exit_code == 0
    assert rows["Today"]["riders"] == pytest.approx(73_038.7146)
    assert rows["Fares, most riders"]["pay"] == pytest.approx(rows["Today"]["pay"])
    text = " ".join(Page((tmp_path / "page.html").read_text(encoding="utf-8")).text)
    for shown in ("73,039", "88,924", "311,440", "574,349", "700,727", "+21.7%", "SPARC", "82,862", "53,935"):
        assert shown in text


@pytest.mark.parametrize(
    ("changes", "keywords", "ok", "words"),
    [
        ({"drivers": 0}, {}, True, "the city has no drivers"),
        ({}, {"wage": 1e6, "rider_elasticity": 0}, True, "no route pays more than the wage"),
        ({"demand": 0}, {}, True, "it has no demand"),
        ({"max_drivers": 40}, {"vary": {"demand": 0.0}, **PAPER}, True, "licences"),
        ({}, {"method": lambda problem: (problem.city.demand, problem.city.fare)}, False, "not solved"),
    ],
)
def test_degenerate_cities_get_words(nalasopara, changes, keywords, ok, words):
    found = jitney.report(nalasopara.replace(**changes), **keywords)
    text = " ".join(Page(found.html).text)
    assert found.ok is ok
    assert words in text
    assert not re.search(r"\b(nan|inf|None)\b", text)


def tables(html):
    """Each policy's table of routes, by the policy's name."""
    found = {}
    for name, body in re.findall(r'aria-label="([^"]*), route by route">(.*?)</table>', html, re.S):
        rows = re.findall(r'<tr><th scope="row" class="name">(.*?)</th>(.*?)</tr>', body, re.S)
        found[name] = {route: re.findall(r'number">(.*?)</td>', cells) for route, cells in rows}
    return found


@pytest.fixture(scope="module")
def counted():
    """Six routes with counts, places and awkward names."""
    city = jitney.generate(6, "mixed", 3)
    counts = np.array([5.0, 60, 20, 9, 45, 30]) * city.drivers / 169
    lines = [[(72.8, 19.4), (72.8 + i / 100, 19.45)] for i in range(6)]
    names = ["</title><script>x</script>", *NAMES[:5]]
    return city.replace(route=names, counted_drivers=counts, drivers=counts.sum(), line=lines, currency="<R>")


def test_the_fares_on_the_page_give_what_it_promises(nalasopara):
    found = jitney.report(nalasopara, vary={"demand": 0.0}, **PAPER)
    rows, listed = {row["policy"]: row for row in found.policies}, tables(found.html)
    names = [
        "Fares within 10%",
        "Fares within 25%",
        "One flat fare",
        "Fares by distance",
        "Fares, most riders",
    ]
    for name in names:
        fares = {route: float(cells[1]) for route, cells in listed[name].items()}
        posted = nalasopara.replace(fare=[fares[route] for route in nalasopara.route])
        again = jitney.solve(
            jitney.Problem(posted, "equilibrium", objective="riders", wage=rows[name]["wage"])
        )
        assert again.riders == pytest.approx(rows[name]["riders"], rel=1e-6)
    assert (found.coin, found.headline) == (1, "Fares within 25%")
    assert "40,061" in found.html  # what rounding the ceiling's fares to the coin would leave


def test_a_counted_city_starts_from_its_counts_and_gets_a_map(counted):
    found = jitney.report(counted, vary={"demand": 0.01}, **PAPER)
    page = Page(found.html)
    text = " ".join(" ".join(page.text).split())
    assert (found.ok, found.elasticity) == (True, 5)
    assert all(cells[1] == cells[2] for cells in tables(found.html)["Today"].values())
    for words in ("What to change", "Who loses", "would backfire", "elasticity of 2 the", "at 20 it is"):
        assert words in text
    assert "<script" not in found.html
    assert "<R>" not in found.html
    assert all(any(drawn.startswith(f"{name}: ") for drawn in page.drawn) for name in counted.route)


def test_a_report_obeys_its_options_or_refuses_them(counted):
    found = jitney.report(
        counted, fare_step=2, max_rise=0.05, budget=123, elasticity=3, vary={"demand": 0.01}, **PAPER
    )
    listed = tables(found.html)
    assert (found.coin, found.elasticity) == (2, 3)
    assert "A budget of 123" in listed
    for today, new, *_ in listed["Fares within 10%"].values():
        assert float(new) % 2 == 0
        assert float(new) <= 1.05 * float(today)
    with pytest.raises(jitney.InputError, match="whole_drivers is not possible in a report"):
        jitney.report(counted, whole_drivers=True)
    with pytest.raises(jitney.InputError, match="curve is not possible in a report"):
        jitney.report(counted, curve=lambda city, route, drivers, fare: drivers)


def test_numbers():
    assert [amount(x) for x in (1234567.8, -0.012345, 0, None, np.nan)] == [
        "1,234,568",
        "−0.0123",
        "0",
        "–",
        "–",
    ]
    assert [percent(x, signed=True) for x in (0.2174, -1e-9)] == ["+21.7%", "0.0%"]
    assert [part(x) for x in (0, 0.0003, 0.2, 0.9996, 1)] == ["0%", "0.03%", "20%", "99.96%", "100%"]
    drivers = ["no drivers", "hardly any drivers", "1 driver", "1,200 drivers"]
    assert [people(x, "driver") for x in (0, 0.3, 1.2, 1200.4)] == drivers


@pytest.fixture(scope="module")
def small():
    """A report on a city of a few drivers, with no currency, fares of many digits, and tight limits on them."""
    city = jitney.generate(5, "easy", 2)
    scale = 3 / city.drivers
    city = city.replace(demand=city.demand * scale, drivers=3, currency="")
    return city, jitney.report(
        city, max_rise=0.04, max_cut=0.04, fare_step=0.01, vary={"demand": 1e-4}, **PAPER
    )


def text_of(html):
    return " ".join(" ".join(Page(html).text).split())


def test_a_flat_fare_that_limits_have_bent_says_how_many_routes_post_it(small):
    _, found = small
    fares = [cells[1] for cells in tables(found.html)["One flat fare"].values()]
    flat, posting, different = re.search(
        r"Charge a fare of (\S+) where the limits allow it: on (\w+) of the 5 routes. .*? makes (\d) different fares",
        text_of(found.html),
    ).groups()
    assert (int(posting.replace("none", "0")), int(different)) == (fares.count(flat), len(set(fares)))
    assert f"Posted on {fares.count(flat)} of 5 routes" in found.html


def test_identical_policies_are_one_row_on_the_page_and_each_has_its_own_in_the_json(small):
    _, found = small
    same = ["Fares within 10%", "Fares within 25%", "Fares within your limits"]
    assert set(same) <= set(found.policies["policy"])
    assert "Fares within 10%<small>The same: Fares within 25%; Fares within your limits" in found.html
    assert [name in tables(found.html) for name in same] == [True, False, False]


def test_small_and_long_numbers_and_money_with_no_currency_read_properly(small):
    city, found = small
    text = text_of(found.html)
    assert not re.search(
        r"\b0\.\d+ (drivers?|riders?|people|more)|\b1 (drivers|riders|people|routes)|\b0 routes", text
    )
    assert not re.search(r"(up to|at most) 0\.?0*%", text)
    assert "<small>money" not in found.html
    assert "The data names no currency" in text
    for route, cells in tables(found.html)["Fares within 10%"].items():
        assert cells[0] == f"{city.fare[city.route == route][0]:.2f}".rstrip("0").rstrip(".")
