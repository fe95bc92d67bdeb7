"""Reading the .nl files that Pyomo writes, as casadi expressions.

casadi's own reader knows neither suffixes nor defined variables, nor asinh, acosh, atanh and if-then-else.
The format is described in D. M. Gay, "Writing .nl Files" (2005).
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial, reduce
from pathlib import Path
from typing import Any

import casadi
import numpy as np

from jitney._support.arrays import Array
from jitney.errors import Refused
from jitney.solvers.backends.nl_file import NO_INTEGERS

_UNARY = {13: "FLOOR", 14: "CEIL", 15: "FABS", 16: "NEG", 37: "TANH", 38: "TAN", 39: "SQRT", 40: "SINH"}
_UNARY |= {41: "SIN", 43: "LOG", 44: "EXP", 45: "COSH", 46: "COS", 47: "ATANH", 49: "ATAN", 50: "ASINH"}
_UNARY |= {51: "ASIN", 52: "ACOSH", 53: "ACOS"}
_BINARY = {0: "ADD", 2: "MUL", 3: "DIV", 5: "POW", 21: "AND", 22: "LT", 23: "LE", 24: "EQ"}

#: By opcode: the function and its number of operands, which for a sum is on the next line.
_OPERATORS: dict[int, tuple[Callable[..., Any], int]] = {
    **{code: (partial(casadi.SX.unary, getattr(casadi, f"OP_{op}")), 1) for code, op in _UNARY.items()},
    **{code: (partial(casadi.SX.binary, getattr(casadi, f"OP_{op}")), 2) for code, op in _BINARY.items()},
    42: (casadi.log10, 1),
    35: (casadi.if_else, 3),
    54: (lambda *terms: reduce(_OPERATORS[0][0], terms), 0),
}

_CURE = "Use an IPOPT executable for it."

_Lines = Iterator[list[str]]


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
    lines = (line.partition("#")[0].split() for line in path.read_text(errors="replace").splitlines())
    header = [next(lines) for _ in range(10)]
    size, rows, objectives = map(int, header[1][:3])
    if objectives > 1:
        raise Refused(
            f"the model has {objectives} active objectives, and IPOPT takes one. Deactivate the others."
        )
    if int(header[5][1]):
        raise Refused(f"the embedded IPOPT cannot call an ExternalFunction. {_CURE}")
    if any(map(int, header[6])):
        raise Refused(NO_INTEGERS)
    x = casadi.SX.sym("x", size)
    symbols = dict(enumerate(casadi.vertsplit(x)))
    curved: list[Any] = [0.0] * (rows + 1)  # the objective comes last, here and among the linear terms
    terms: list[tuple[Any, ...]] = []  # row, variable, factor
    sign, bounds = 1, {"b": np.zeros((0, 2)), "r": np.zeros((0, 2))}
    given: dict[Any, dict[int, float]] = defaultdict(dict)
    for words in filter(None, lines):
        kind, number = words[0][0], int(words[0][1:] or 0)
        if kind == "C":
            curved[number] = _expression(lines, symbols)
        elif kind == "O":
            curved[rows], sign = _expression(lines, symbols), -1 if words[1] == "1" else 1
        elif kind == "V":
            linear = sum(factor * symbols[i] for i, factor in _pairs(lines, int(words[1])))
            symbols[number] = linear + _expression(lines, symbols)
        elif kind in "JG":
            row = number if kind == "J" else rows
            terms += [(row, i, factor) for i, factor in _pairs(lines, int(words[1])) if factor]
        elif kind in "br":
            count = size if kind == "b" else rows
            bounds[kind] = np.array([_sides(next(lines)) for _ in range(count)]).reshape(count, 2)
        elif kind in "xd":
            given[kind] = dict(_pairs(lines, number))
        elif kind == "S":
            given[words[2], ("x", "constraint", "objective", "model")[number & 3]] = dict(
                _pairs(lines, int(words[1]))
            )
        elif kind == "k":
            for _ in range(number):
                next(lines)
        else:
            raise Refused(f"the embedded IPOPT cannot read the segment {words[0]} of this model. {_CURE}")
    at, of, factors = ([term[i] for term in terms] for i in range(3))
    matrix = casadi.DM.triplet(at, of, casadi.DM(factors), rows + 1, size)
    bodies = casadi.densify(casadi.vertcat(*curved) + casadi.mtimes(matrix, x))
    return Program(x, bodies[rows], sign, bodies[:rows, 0], bounds["b"], bounds["r"], given)


def _pairs(lines: _Lines, count: int) -> list[tuple[int, float]]:
    return [(int(place), float(value)) for place, value in (next(lines) for _ in range(count))]


def _sides(words: list[str]) -> tuple[float, float]:
    if words[0] == "5":
        raise Refused(
            "IPOPT cannot take complementarity conditions. Apply mpec.simple_nonlinear to them first."
        )
    return (
        float(words[1]) if words[0] in "024" else -math.inf,
        float(words[-1]) if words[0] in "014" else math.inf,
    )


def _expression(lines: _Lines, symbols: dict[int, Any]) -> Any:
    """One expression in prefix order. It may be deeper than Python lets a function recur."""
    waiting: list[tuple[Callable[..., Any], int, list[Any]]] = []
    while True:
        word = next(lines)[0]
        if word[0] == "o" and int(word[1:]) in _OPERATORS:
            function, count = _OPERATORS[int(word[1:])]
            waiting.append((function, count or int(next(lines)[0]), []))
            continue
        if word[0] not in "vn":
            raise Refused(f"the embedded IPOPT lacks the operator {word} of this model. {_CURE}")
        value = symbols[int(word[1:])] if word[0] == "v" else float(word[1:])
        while waiting and len(waiting[-1][2]) + 1 == waiting[-1][1]:
            function, _, operands = waiting.pop()
            value = function(*operands, value)
        if not waiting:
            return value
        waiting[-1][2].append(value)
