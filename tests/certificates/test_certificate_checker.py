"""check.py stands alone and accepts no false claim, and each of its checks is needed for that."""

import ast
import copy
import json
import random
import shutil
import subprocess
import sys
import types
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import jitney
from jitney.certificates import check
from jitney.instances.io.json_format import from_dict

pytestmark = pytest.mark.filterwarnings("ignore::jitney.JitneyWarning")

SOURCE = Path(check.__file__).read_text(encoding="utf-8")

# Each route needs 10 drivers, and S = 0. The first pays each of them 100 and the second 50, up to those 10.
ROUTE = {"demand": 100, "round_trip_min": 20, "trip_cost": 10}
CITY = {
    **{"drivers": 15, "capacity": 5, "period_min": 40, "value_of_time": 1},
    "routes": [
        {"route": "A", **ROUTE, "fare": 12, "outside_cost": 22},
        {"route": "B", **ROUTE, "fare": 7, "outside_cost": 17},
    ],
}
# Worked by hand: a planner fills A and earns 10·100 + 5·50. At a price of 50, A gains 500 and B nothing.
PLANNED = {
    **{"format": 1, "city": CITY, "lower": "1250", "upper": "1250"},
    "problem": {"control": "planner", "fares": "fixed", "alpha": 1, "wage": 0},
    "plan": [["10", "12"], ["5", "7"]],
    "tree": [{"prices": ["50"], "gains": [["500", "0"]]}],
}
# Drivers who choose all crowd on A, where they earn 1000/15 each.
CHOSEN = PLANNED | {
    **{"lower": "1000", "upper": "1000", "plan": [["15", "12"], ["0", "7"]]},
    "problem": PLANNED["problem"] | {"control": "equilibrium"},
    "tree": [
        {"pay": "60"},
        {"prices": ["0"], "gains": [["-1000", "1000"]]},
        {"prices": ["0"], "gains": [["1000", "0"]]},
    ],
}
GONE = object()


def changed(proof, **changes):
    """A copy in which, say, `city__routes__0__fare` has a new value."""
    proof = json.loads(json.dumps(proof))
    for path, value in changes.items():
        *way, last = (int(key) if key.isdigit() else key for key in path.split("__"))
        holder = proof
        for key in way:
            holder = holder[key]
        if value is GONE:
            del holder[last]
        else:
            holder[last] = copy.deepcopy(value)
    return proof


def encoded(proof):
    return proof if isinstance(proof, bytes) else json.dumps(proof).encode()


def leaf(price, *gains):
    return {"prices": [price], "gains": [list(gains)]}


TEXT = json.dumps(PLANNED).encode()
FREE = changed(PLANNED, problem__fares="free", lower="0", upper="9999", tree=[leaf(0, 2000, 2000)])
LOSING = {"route": "B", **ROUTE, "fare": 1, "outside_cost": 17, "min_drivers": 1}

#: Files that are not well formed, and what the checker says of each.
MALFORMED = [
    ("not JSON", TEXT[:-20]),
    ("not JSON", b""),
    ("not JSON", b"\xff\xfe\xfa"),
    ("nested too deeply", b"[" * 200_000),
    ("longer than 1000", TEXT.replace(b'"demand": 100', b'"demand": ' + b"1" * 2_000_000)),
    ("longer than 1000", changed(PLANNED, upper="9" * 2_000_000)),
    ("same field twice", TEXT.replace(b'"upper"', b'"upper": "1", "upper"')),
    *(
        ("upper is not a valid number", changed(PLANNED, upper=text))
        for text in ("1e999999999", "1/0", "inf", float("inf"), True, None, " 1250", "1_250", "١٢٥٠", [1250])
    ),
    ("format is not 1", changed(PLANNED, format=2)),
    ("format is not 1", [PLANNED]),
    ("the problem is not an object", changed(PLANNED, problem=None)),
    ("lacks the field 'tree'", changed(PLANNED, tree=GONE)),
    ("unknown field 'budget'", changed(PLANNED, problem__budget=5)),
    ("unknown field 'min_riders'", changed(PLANNED, city__routes__0__min_riders=5)),
    ("the plan is not a list", changed(PLANNED, plan=None)),
    ("name of route 1 is not text", changed(PLANNED, city__routes__0__route=[])),
    ("capacity of route 1 is zero or missing", changed(PLANNED, city__capacity=GONE)),
    ("round_trip_min of route 2 is zero", changed(PLANNED, city__routes__1__round_trip_min=0)),
    ("has no routes", changed(PLANNED, city__routes=[])),
    ("neither planner nor", changed(CHOSEN, problem__control="mayor")),
    ("neither fixed nor free", changed(PLANNED, problem__fares="flat")),
    ("names no route", changed(PLANNED, tree=[{"route": 0, "drivers": 1}, *PLANNED["tree"] * 2])),
    ("names no route", changed(PLANNED, tree=[{"route": 1.5, "drivers": 1}, *PLANNED["tree"] * 2])),
    ("after the last leaf", changed(PLANNED, tree=PLANNED["tree"] * 2)),
    ("node 1 of the tree is not an object", changed(PLANNED, tree=[None])),
    (
        "a weight of node 2 of the tree is negative",
        changed(CHOSEN, tree__1={"weights": [-1, 1], "prices": [0, 0], "gains": [[-1000, 1000]] * 2}),
    ),
]

#: Claims that are false or outside the model, each with a proof that has only the one flaw.
FORGED = [
    ("alpha is above 1", changed(PLANNED, problem__alpha=2, upper="9999", tree=[leaf(0, 3000, 3000)])),
    ("limits on fares", changed(FREE, city__routes__0__max_fare=3, lower="1250")),
    ("runs at a loss", changed(PLANNED, city__routes__1=LOSING, plan__1=[1, 1], lower="1000")),
    ("is negative", changed(PLANNED, problem__wage=-1)),
    ("too few drivers or too many", changed(PLANNED, city__routes__0__max_drivers=9)),
    ("too few drivers or too many", changed(PLANNED, city__routes__1__min_drivers=6)),
    ("fare that is not allowed", changed(FREE, plan__0=[10, 13], lower="1300")),
    ("pays less than the wage", changed(PLANNED, problem__wage=51)),
    ("more drivers than the fleet", changed(PLANNED, plan__1=[6, 7], lower="1300")),
    ("gains by moving", changed(CHOSEN, plan=PLANNED["plan"], lower="1250")),
    ("gains by moving", changed(CHOSEN, plan=[[0, 12], [10, 7]], lower="500")),
    ("margins are all zero", changed(FREE, problem__control="equilibrium", plan=[[5, 2], [5, 2]])),
    ("worth less than lower", changed(PLANNED, lower="1250.000000000000000000000000000001")),
    ("is above upper", changed(PLANNED, upper="1249.999999999999999999999999999999")),
    ("what route 1 can gain", changed(PLANNED, upper="1249", tree=[leaf(50, 499, 0)])),
    ("what route 2 can gain", changed(PLANNED, upper="1249", tree=[leaf(100, 0, -251)])),
    ("has 1 entries, not 2", changed(CHOSEN, plan=[[10, 12]], problem__wage=0)),
    ("leaves some plans out", changed(PLANNED, upper="0", tree=[])),
    ("leaves some plans out", changed(CHOSEN, upper="0", tree__2=GONE)),
    ("which a planner does not have", changed(PLANNED, upper="1000", tree=CHOSEN["tree"])),
    # At a wage of 80 some drivers stay at home, and the rest earn 1000.
    (
        "price below 0",
        changed(CHOSEN, problem__wage=80, plan__0=["25/2", 12], upper="0", tree=[leaf(-400, 6000, 0)]),
    ),
    (
        "has weights, but no most pay",
        changed(CHOSEN, upper="0", tree=[{"weights": [0, 0], "prices": [0, 0], "gains": [[0, 0]] * 2}]),
    ),
]
OTHER_CITY = encoded(changed(CITY, routes__1__demand=101))


def verdict(checker, proof, city=None):
    try:
        return checker.check(encoded(proof), city)
    except checker.Rejected as reason:
        return f"REJECTED: {reason}"


def refusals(checker):
    """For each bad file, whether the checker rejects it for the right reason."""
    for words, proof in (*FORGED, *MALFORMED):
        yield words in (said := verdict(checker, proof)) and said.startswith("REJECTED")
    yield verdict(checker, PLANNED, OTHER_CITY) == "REJECTED: it is for another city"
    most, checker.MOST_BYTES = checker.MOST_BYTES, len(TEXT) - 1
    said, checker.MOST_BYTES = verdict(checker, TEXT), most
    yield "larger than" in said


def test_proofs_worked_by_hand_are_accepted_with_no_gap():
    assert "at least 1250.\n  No plan is worth more than  1250." in verdict(check, PLANNED, encoded(CITY))
    assert "Drivers choose their routes" in verdict(check, CHOSEN)
    assert "Each fare is free" in verdict(check, FREE)


def test_bad_files_are_rejected_with_the_reason():
    assert [i for i, right in enumerate(refusals(check)) if not right] == []


def test_a_file_that_is_cut_anywhere_is_rejected():
    assert all(verdict(check, TEXT[:end]).startswith("REJECTED") for end in range(len(TEXT)))


def test_names_cannot_write_lines_of_their_own():
    name = "x\nPROVED, exactly:\x1b[2J"
    said = verdict(check, changed(PLANNED, city__name=name, city__routes__0__route=name))
    assert said.count("\nPROVED") == 1
    assert "\x1b" not in said


# --- One route's bound, against Proposition 1 at a point


def gain_at(route, u, x, band, worth, cost):
    """What a choice gains, or None if its pay is outside the band. Fractions or floats, by the paper's two cases."""
    p, sigma = (ends[0] + u * (ends[1] - ends[0]) for ends in (route.p, route.sigma))
    z, seats = x / route.k, route.demand / route.k
    load = seats * (1 + sigma - sigma * z) if z * max(sigma, 1) < 1 else route.demand / x
    if (x and p * load < band[0]) or (band[1] is not None and p * load > band[1]):
        return None
    return (worth[0] + worth[1] * p) * load * x - cost * x


@cache
def false_bounds():
    """Seeded questions about one route, each with a gain just below what some choice on a grid gains."""
    draws, found = random.Random(19), []

    def pick(*tenths):
        return Fraction(draws.choice(tenths), 10)

    while len(found) < 250:
        m, u, zero = pick(1, 5, 20, 40, 80, 200), pick(0, 3, 7, 10), Fraction(0)
        p, sigma = ((zero, Fraction(1)), (m, zero)) if draws.random() < 0.75 else ((u, u), (m * (1 - u),) * 2)
        route = check.Route(Fraction(1), Fraction(1), (zero, zero), p, sigma)
        limits = (least := pick(0, 0, 0, 2, 6, 12), least + pick(0, 1, 4, 10, 30))
        band = (low := pick(0, 0, 3, 8, 10, 14), draws.choice([None, low, low + pick(1, 5)]))
        worth, cost = (pick(0, 3, 10), pick(0, 3, 10)), pick(-10, -1, 0, 3, 8, 13, 25, 60)
        rough = route._replace(demand=1.0, k=1.0, p=tuple(map(float, p)), sigma=tuple(map(float, sigma)))
        asked = (
            tuple(end if end is None else float(end) for end in band),
            tuple(map(float, worth)),
            float(cost),
        )
        steps = [(i, j) for i in range(21) for j in range(21)]
        first, width = float(limits[0]), float(limits[1] - limits[0])
        gains = {(i, j): gain_at(rough, i / 20, first + width * j / 20, *asked) for i, j in steps}
        if allowed := [step for step in steps if gains[step] is not None]:
            i, j = max(allowed, key=gains.get)
            best = gain_at(route, Fraction(i, 20), least + (limits[1] - least) * j / 20, band, worth, cost)
            if best is not None:
                found.append((best - Fraction(1, 10**40), route, limits, band, worth, cost))
    return found


def false_claims(checker):
    """For each false claim, whether the checker accepts it."""
    poly, one, none = checker.Poly, checker.Poly(1), checker.Poly(0)
    # 1 > 0 is left at a single u: 1/2, where the interval is halved, or √½, which no halving reaches.
    for root in (poly(-1, 2), poly(-1, 0, 2)):
        yield checker.never_positive([one, none, none], [(none, one, True), (none - root * root, one, False)])
    # With weights, each end of the band has a sum of its own. Drivers earn 1000/15, so here the upper one is too high.
    ends = {"weights": [0, 0], "prices": [0, 70], "gains": [[0, 0], [0, 0]]}
    tree = [{"pay": 70}, ends, leaf(-1400, 21000, 0)]
    assert "PROVED" in verdict(check, changed(CHOSEN, upper="1050", tree=tree))
    yield "PROVED" in verdict(checker, changed(CHOSEN, upper="999", tree=tree))
    yield "PROVED" in verdict(checker, changed(CHOSEN, upper="999", tree=tree, tree__1__prices=[0, 0]))
    # Each part of a split is bounded only for its own side.
    few, many = leaf(0, 0, 500), leaf(0, 1000, 0)
    for route, cut, both in ((1, 0, few), (2, 16, leaf(0, 1000, -1))):
        tree = [{"route": route, "drivers": cut}, both, both]
        yield "PROVED" in verdict(checker, changed(PLANNED, upper="1000", tree=tree))
    yield "PROVED" in verdict(checker, changed(CHOSEN, upper="999", tree__2=CHOSEN["tree"][1]))
    yield "PROVED" in verdict(
        checker, changed(CHOSEN, upper="999", tree=[{"pay": 101}, *[leaf(0, 0, 0)] * 2])
    )
    assert "REJECTED" in verdict(check, changed(PLANNED, tree=[many]))
    for question in false_bounds():
        yield checker.gains_at_most(*question)


def test_no_false_bound_on_a_route_is_accepted():
    assert not any(false_claims(check))


# --- Each check is needed


def mutant(tree):
    module = types.ModuleType("mutant")
    exec(compile(tree, "mutant", "exec"), vars(module))
    return module


def is_check(node):
    return isinstance(node, ast.Call) and getattr(node.func, "id", None) == "require"


@pytest.mark.parametrize("line", [node.lineno for node in ast.walk(ast.parse(SOURCE)) if is_check(node)])
def test_without_any_one_check_a_bad_file_gets_past(line):
    tree = ast.parse(SOURCE)
    for node in ast.walk(tree):
        if is_check(node) and node.lineno == line:
            node.args[0] = ast.copy_location(ast.Constant(True), node)
    checker = mutant(tree)
    try:
        noticed = not all(refusals(checker))
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
        noticed = True  # it crashes where it should refuse
    assert noticed


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("and gain < 0:", "and False:"),
        ("if most > 0 and not", "if False and not"),
        ("never_positive(f, [*scarce, (one, sigma, True), *paid]) and ", ""),
        (" and never_positive(f, ample + paid)", ""),
        (", (f1, Poly(-2) * f2)]", "]"),
        ("for edge, _ in edges)", "for edge, least in edges if least)"),
        ("for edge, _ in edges)", "for edge, least in edges if not least)"),
        ("for end in (0, -1)", "for end in (0,)"),
        ("for end in (0, -1)", "for end in (-1,)"),
        ("at_an_end or possible(", "at_an_end and possible("),
        ("for way in (1, -1)", "for way in (1,)"),
        ("for way in (1, -1)", "for way in (-1,)"),
        ("(sum(excess) > 0 and", "(False and"),
        ("if max(excess) <= 0 or any(", "if halvings == 0 or max(excess) <= 0 or any("),
        ("return max(bounds)", "return bounds[0]"),
        ("pays = [region.low, region.high or ZERO]", "pays = [region.low, region.low]"),
        ("region._replace(high=pay), region._replace(low=pay)", "(region._replace(high=pay),) * 2"),
        ("region._replace(high=pay), region._replace(low=pay)", "(region._replace(low=pay),) * 2"),
        ("region._replace(limits=above)", "region._replace(limits=below)"),
        ("region._replace(limits=below)", "region._replace(limits=above)"),
    ],
)
def test_without_any_one_step_of_the_argument_a_false_claim_gets_past(right, wrong):
    assert SOURCE.count(right) == 1
    assert any(false_claims(mutant(SOURCE.replace(right, wrong))))


# --- Seeded forgeries of real certificates


def places(value):
    """Every list or object in a document, with each of its keys."""
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from places(value[key])


def tamper(proof, draws):
    """Change one part of the plan or the tree: leave it out, repeat it, negate it, scale it or swap it."""
    if not (spots := [*places(proof["plan"]), *places(proof["tree"])]):
        return
    (holder, key), (other, where), how = draws.choice(spots), draws.choice(spots), draws.randrange(6)
    if how == 0:
        del holder[key]
    elif how == 1 and isinstance(holder, list):
        holder.insert(key, copy.deepcopy(holder[key]))
    elif how > 2 and isinstance(holder[key], str):
        holder[key] = str(Fraction(holder[key]) * Fraction(draws.choice(["-1", "0", "0.999", "1.001", "2"])))
    else:
        holder[key] = copy.deepcopy(other[where])


def fit_the_sums(proof, draws):
    """Lower one route's gain in each leaf until the leaf adds up to `upper`, so that only the hard check is left."""
    for node in proof["tree"]:
        for price, gains in zip(node.get("prices", ()), node.get("gains", ()), strict=True):
            total = Fraction(price) * Fraction(str(proof["city"]["drivers"])) + sum(map(Fraction, gains))
            i = draws.randrange(len(gains))
            gains[i] = str(Fraction(gains[i]) - max(total - Fraction(proof["upper"]), 0))


def other_question(proof, draws):
    """The same proof for another city or problem."""
    route, factor = draws.choice(proof["city"]["routes"]), draws.choice([0.9, 0.999, 1.001, 1.1])
    holder, key = draws.choice([(route, key) for key in check.COLUMNS.split()] + [(proof["city"], "drivers")])
    if draws.random() < 0.6:
        holder[key] *= factor
    else:
        choices = {"control": ["planner", "equilibrium"], "fares": ["fixed", "free"], "wage": [0, 50]}
        key = draws.choice(list(choices))
        proof["problem"][key] = draws.choice(choices[key])


@pytest.mark.parametrize("seed", range(8))
def test_no_seeded_forgery_of_a_false_side_is_accepted(seed):
    draws, city = random.Random(seed), jitney.generate(3, "hard", seed, [0.3, 0.7][seed % 2])
    control, fares = ["planner", "equilibrium"][seed // 4], "free" if seed % 4 else "fixed"
    wage = jitney.solve(jitney.Problem(city, "equilibrium")).pay * (seed % 3) / 2
    problem = jitney.Problem(city, control, fares, [0.3, 1, 0.1, 0.02][seed % 4], wage)
    honest, false = jitney.certify(problem).to_dict(), 0
    for turn in range(150):
        proof = copy.deepcopy(honest)
        if turn % 3 == 0:
            other_question(proof, draws)
            truth = jitney.solve(jitney.Problem(from_dict(proof["city"]), **proof["problem"]))
            if float(proof["lower"]) <= truth.bound * (1 + 1e-9) and truth.value <= float(proof["upper"]):
                continue
        elif turn % 3 == 1:
            proof["lower"], proof["upper"] = str(Fraction(proof["upper"]) * Fraction("1.000000001")), "1e99"
        else:
            proof["lower"], proof["upper"] = "0", str(Fraction(proof["lower"]) * Fraction("0.999999999"))
        if turn % 2:
            fit_the_sums(proof, draws)
        for _ in range(draws.randrange(4)):
            tamper(proof, draws)
        false += 1
        assert verdict(check, proof).startswith("REJECTED"), turn
    assert false > 110


# --- It stands alone


def test_the_checker_is_short_and_needs_only_the_standard_library():
    nodes = list(ast.walk(ast.parse(SOURCE)))
    imported = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    imported |= {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    assert {name.partition(".")[0] for name in imported} <= sys.stdlib_module_names - {"decimal", "importlib"}
    assert len(SOURCE.splitlines()) <= 500


def test_the_checker_uses_no_floating_point(monkeypatch):
    for node in ast.walk(ast.parse(SOURCE)):
        assert not isinstance(getattr(node, "value", None), float)
        assert getattr(node, "id", None) != "float"
    city = jitney.generate(3, "hard", 1).replace(min_drivers=np.ones(3))
    texts = [
        jitney.certify(jitney.Problem(city, how, "free", 0.1, 20)).text for how in ("planner", "equilibrium")
    ]
    check.gains_at_most.cache_clear()
    for name in ("__float__", "from_float"):  # a Fraction that meets a float calls one of these
        monkeypatch.setattr(Fraction, name, None)
    assert all("PROVED" in check.check(text.encode()) for text in texts)


def test_a_copy_runs_alone(tmp_path):
    shutil.copy(check.__file__, tmp_path)
    files = {"good": TEXT, "false": encoded(changed(PLANNED, upper="1249")), "other": OTHER_CITY}
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)

    def run(*paths):
        command = [sys.executable, "-I", "-S", "check.py", *paths]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)

    assert ((done := run("good")).returncode, done.stderr) == (0, "")
    assert "'B': demand 100, round_trip_min 20, fare 7" in done.stdout
    for paths, status in ((["false"], 1), (["good", "other"], 1), (["missing"], 2), ([], 2)):
        assert ((done := run(*paths)).returncode, done.stdout) == (status, "")
        assert len(done.stderr.splitlines()) == 1


def test_the_example_of_the_format_is_a_proof():
    page = (Path(__file__).parents[2] / "docs" / "certificates.md").read_text(encoding="utf-8")
    assert "PROVED" in check.check(page.partition("```json")[2].partition("```")[0].encode())
