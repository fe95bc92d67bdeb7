"""Reading the .nl files that Pyomo writes, as casadi expressions.

casadi's own reader knows neither suffixes nor defined variables, nor asinh, acosh, atanh and if-then-else.
A call of casadi costs far more than one operation, so the operations of one kind and depth are made in one call.
The format is described in D. M. Gay, "Writing .nl Files" (2005).
"""

import math
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import casadi
import numpy as np
from numpy.typing import NDArray

from jitney._support.arrays import Array
from jitney.errors import Refused
from jitney.solvers.backends.nl_file import NO_INTEGERS

_UNARY = {13: "FLOOR", 14: "CEIL", 15: "FABS", 16: "NEG", 37: "TANH", 38: "TAN", 39: "SQRT", 40: "SINH"}
_UNARY |= {41: "SIN", 43: "LOG", 44: "EXP", 45: "COSH", 46: "COS", 47: "ATANH", 49: "ATAN", 50: "ASINH"}
_UNARY |= {51: "ASIN", 52: "ACOSH", 53: "ACOS"}
_BINARY = {0: "ADD", 2: "MUL", 3: "DIV", 5: "POW", 21: "AND", 22: "LT", 23: "LE", 24: "EQ"}

#: By opcode: the function and its number of operands. A sum gives that number on its next line.
_OPERATORS: dict[int, tuple[Callable[..., Any], int]] = {
    **{code: (partial(casadi.SX.unary, getattr(casadi, f"OP_{op}")), 1) for code, op in _UNARY.items()},
    **{code: (partial(casadi.SX.binary, getattr(casadi, f"OP_{op}")), 2) for code, op in _BINARY.items()},
    42: (casadi.log10, 1),
    35: (casadi.if_else, 3),
}
_SUM = 54

_CURE = "Use an IPOPT executable for it."

_SEGMENT = re.compile(r"\n(?=[A-Zbdkrx])")


@dataclass(frozen=True, eq=False)
class Program:
    """min sign·objective over x, with each of x and `constraints` between the two columns of its bounds."""

    x: casadi.SX
    objective: casadi.SX
    sign: int
    constraints: casadi.SX
    x_bounds: Array
    constraint_bounds: Array
    #: Values by position, under "x" for the start, "d" for the multipliers, or (a suffix, the kind that it is on).
    given: dict[Any, dict[int, float]]

    def values(self, key: Any, size: int, default: float = 0.0) -> Array:
        """What the file gives under `key`, with a default for each position that it leaves out."""
        filled = np.full(size, default)
        filled[list(self.given[key])] = list(self.given[key].values())
        return filled


def read_nl(path: Path) -> Program:
    """The continuous program in a file, or `Refused` if it holds anything else."""
    first, *segments = _SEGMENT.split(re.sub("#.*", "", path.read_text(errors="replace")))
    header = [line.split() for line in first.splitlines()]
    size, rows, objectives = map(int, header[1][:3])
    if objectives > 1:
        raise Refused(
            f"the model has {objectives} active objectives, and IPOPT takes one. Deactivate the others."
        )
    if int(header[5][1]):
        raise Refused(f"the embedded IPOPT cannot call an ExternalFunction. {_CURE}")
    if any(map(int, header[6])):
        raise Refused(NO_INTEGERS)
    graph = _Graph(size)
    curved = [graph.read(["n0"])] * (rows + 1)  # the objective comes last, here and among the linear terms
    at: list[int] = []
    terms: list[str] = []  # a variable and its factor, for each row in `at`
    sign, bounds = 1, {"b": np.zeros((0, 2)), "r": np.zeros((0, 2))}
    given: dict[Any, dict[int, float]] = defaultdict(dict)
    for segment in segments:
        title, _, body = segment.partition("\n")
        words, content = title.split(), body.split()
        kind, number = words[0][0], int(words[0][1:] or 0)
        if kind == "C":
            curved[number] = graph.read(content)
        elif kind in "JG":
            at += [number if kind == "J" else rows] * int(words[1])
            terms += content
        elif kind == "O":
            curved[rows], sign = graph.read(content), -1 if words[1] == "1" else 1
        elif kind == "V":
            graph.define(number, _pairs(content[: 2 * int(words[1])]), content[2 * int(words[1]) :])
        elif kind in "br":
            bounds[kind] = np.array([_sides(line.split()) for line in body.splitlines()]).reshape(-1, 2)
        elif kind in "xd":
            given[kind] = _pairs(content)
        elif kind == "S":
            given[words[2], ("x", "constraint", "objective", "model")[number & 3]] = _pairs(content)
        elif kind != "k":
            raise Refused(f"the embedded IPOPT cannot read the segment {words[0]} of this model. {_CURE}")
    x, (of, factors) = casadi.SX.sym("x", size), np.array(terms, dtype=float).reshape(-1, 2).T
    kept = factors != 0
    linear = _matrix(np.array(at)[kept], of[kept], factors[kept], (rows + 1, size))
    bodies = casadi.densify(graph.built(x)[curved] + casadi.mtimes(linear, x))
    return Program(x, bodies[rows], sign, bodies[:rows, 0], bounds["b"], bounds["r"], given)


def _pairs(words: list[str]) -> dict[int, float]:
    return dict(zip(map(int, words[::2]), map(float, words[1::2]), strict=True))


def _matrix(rows: NDArray[Any], columns: NDArray[Any], entries: Array, shape: tuple[int, int]) -> casadi.DM:
    at, of = (each.astype(int).tolist() for each in (rows, columns))
    return casadi.DM.triplet(at, of, casadi.DM(entries.tolist()), *shape)


def _sides(words: list[str]) -> tuple[float, float]:
    if words[0] == "5":
        raise Refused(
            "IPOPT cannot take complementarity conditions. Apply mpec.simple_nonlinear to them first."
        )
    return (
        float(words[1]) if words[0] in "024" else -math.inf,
        float(words[-1]) if words[0] in "014" else math.inf,
    )


class _Graph:
    """The expressions of a file, as numbered nodes. The first nodes are the variables."""

    def __init__(self, variables: int) -> None:
        self._depths = [0] * variables
        self._leaves = {f"v{i}": i for i in range(variables)}
        #: By depth and opcode: each node, followed by its operands.
        self._layers: dict[tuple[int, int], list[list[int]]] = defaultdict(list)

    def read(self, words: list[str]) -> int:
        """The node of an expression in prefix order, which is read from its end."""
        stack: list[int] = []
        depths, leaves = self._depths, self._leaves
        for word in reversed(words):
            if (node := leaves.get(word)) is None:
                node = len(depths)
                if word[0] == "n":
                    leaves[word] = node
                    depths.append(0)
                elif word.isdigit():  # the length of the sum that comes next
                    node = int(word)
                else:
                    code = int(word[1:]) if word[0] == "o" else -1
                    if code != _SUM and code not in _OPERATORS:
                        raise Refused(f"the embedded IPOPT lacks the operator {word} of this model. {_CURE}")
                    count = stack.pop() if code == _SUM else _OPERATORS[code][1]
                    operands = stack[: -count - 1 : -1]
                    del stack[-count:]
                    depths.append(depth := 1 + max(map(depths.__getitem__, operands)))
                    self._layers[depth, code].append([node, *operands])
            stack.append(node)
        return stack[0]

    def define(self, number: int, linear: dict[int, float], words: list[str]) -> None:
        """Read a defined variable: some linear terms, and an expression."""
        terms = [word for i, factor in linear.items() for word in ("o2", f"n{factor!r}", f"v{i}")]
        self._leaves[f"v{number}"] = self.read([f"o{_SUM}", str(len(linear) + 1), *terms, *words])

    def built(self, x: casadi.SX) -> casadi.SX:
        """Every node as an expression in x."""
        numbers = [0.0] * (len(self._depths) - x.numel())
        for word, node in self._leaves.items():
            if word[0] == "n":
                numbers[node - x.numel()] = float(word[1:])
        nodes = casadi.vertcat(x, casadi.DM(numbers))
        for (_, code), layer in sorted(self._layers.items()):
            if code == _SUM:
                terms = nodes.nz[[operand for each in layer for operand in each[1:]]]
                rows = np.repeat(np.arange(len(layer)), [len(each) - 1 for each in layer])
                adding = _matrix(rows, np.arange(len(rows)), np.ones(len(rows)), (len(layer), len(rows)))
                made = casadi.mtimes(adding, terms)
            else:
                _, *operands = zip(*layer, strict=True)
                made = _OPERATORS[code][0](*(nodes.nz[list(each)] for each in operands))
            nodes.nz[[each[0] for each in layer]] = casadi.densify(made)
        return nodes
