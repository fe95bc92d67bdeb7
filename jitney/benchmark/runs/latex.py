"""The scores as LaTeX tables, which need only booktabs and compile under pdflatex whatever the names hold."""

import unicodedata
from collections.abc import Sequence

from jitney._support.text import counted, printable
from jitney.benchmark.runs.scores import Contest, Standing
from jitney.tolerances import SCORED_AT

#: The first line, by which `bench` knows its own file.
MARK = "% Written by `jitney bench`, which replaces this file on its next run."

# LaTeX sets \@nodocument to \relax at \begin{document}.
_OPENING = r"""
% \input it in a document that has \usepackage{booktabs}, or compile it alone.
\expandafter\ifx\csname @nodocument\endcsname\relax
  \def\jitneyfinish{}
\else
  \documentclass{article}\usepackage{booktabs}\def\jitneyfinish{\end{document}}
  \begin{document}
\fi
"""

_SPECIAL = (
    {sign: f"\\{sign}" for sign in "#$%&_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "`": r"\`{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\texttt{\char34}"}
    | {"-": "-{}", "–": "--{}", "—": "---{}", "’": "'", "…": r"\dots{}", "×": r"$\times$", "−": "$-$"}
    | {
        letter: f"\\{name}{{}}"
        for letter, name in zip("ßæÆœŒøØłŁı", "ss ae AE oe OE o O l L i".split(), strict=True)  # noqa: SIM905
    }
)
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"


def escaped(text: str) -> str:
    """A user's text for LaTeX, in ASCII. A character that its standard fonts lack is shown as [U+0928]."""
    return "".join(map(_character, unicodedata.normalize("NFC", printable(text))))


def _character(character: str) -> str:
    if character in _SPECIAL or character.isascii():
        return _SPECIAL.get(character, character)
    if character in _GREEK:
        name = unicodedata.name(character).split()[-1].lower().replace("lamda", "lambda")
        return f"$\\{name.capitalize() if character.isupper() else name}$"
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"[U+{ord(character):04X}]"


def summary(contests: Sequence[Contest]) -> str:
    """A table for each contest. None floats, so that a paper can place and caption them as it likes."""
    return MARK + _OPENING + "\\par\\bigskip\n".join(map(_table, contests)) + "\\jitneyfinish\n"


def _table(contest: Contest) -> str:
    instances = contest.instances
    where = ", ".join(instances) if len(instances) <= 3 else counted(len(instances), "city", "cities")
    limit = contest.problems[0].time_limit
    about = f"{counted(len(contest.problems), 'problem')} on {where}; time limit {limit:g} s"
    headers = [
        "Method",
        *map(_power, SCORED_AT),
        _power(contest.tolerance),
        "Seconds",
        r"$\times$ best",
        "Worst loss",
    ]
    lines = [
        r"\noindent\begin{tabular}{l" + "r" * (len(headers) - 1) + "}",
        *(
            rf"\multicolumn{{{len(headers)}}}{{p{{11cm}}}}{{{escaped(text)}}} \\"
            for text in (contest.title.capitalize(), about)
        ),
        r"\toprule",
        r" & \multicolumn{3}{c}{Solved (\%)} & Wrong (\%) & \multicolumn{2}{c}{Mean time} & \\",
        r"\cmidrule(lr){2-4}\cmidrule(lr){5-5}\cmidrule(lr){6-7}",
        " & ".join(headers) + r" \\",
        r"\midrule",
        *(" & ".join(_cells(standing)) + r" \\" for standing in contest.standings()),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "".join(f"{line}\n" for line in lines)


def _power(tolerance: float) -> str:
    return f"$10^{{{int(f'{tolerance:e}'.partition('e')[2])}}}$"


def _figure(value: float | None) -> str:
    if value is None:
        return "--"
    if value >= 1000:
        return f"{value:,.0f}"
    digits, _, exponent = f"{value:.3g}".partition("e")
    return rf"${digits} \times 10^{{{int(exponent)}}}$" if exponent else digits


def _cells(standing: Standing) -> list[str]:
    shares = [*(score.solved for score in standing.scores), standing.headline.wrongly_solved]
    return [
        f"{{{escaped(standing.entrant)}}}",  # or the \\ before it would take a first [ or * as its own
        *("--" if share is None else f"{100 * share:.0f}" for share in shares),
        *map(_figure, (standing.headline.mean_seconds, standing.time_ratio, standing.worst_loss)),
    ]
