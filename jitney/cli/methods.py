"""`jitney methods`."""

from dataclasses import asdict

from jitney.cli.help import subcommand
from jitney.cli.options import json_option
from jitney.cli.output import print_json, print_table, say
from jitney.problem.options import FEATURES
from jitney.solvers.backends.installed import installed
from jitney.solvers.method import Method
from jitney.solvers.registry import methods


@subcommand("methods")
@json_option
def command(as_json: bool) -> None:
    """List which method solves which problem, with what guarantee, and the solvers that are installed."""
    known, backends = list(methods().values()), installed()
    if as_json:
        fields = ("name", "backend", "solves", "guarantee", "crosscheck_routes")
        rows = [
            {key: getattr(method, key) for key in fields} | {"supports": _features(method)}
            for method in known
        ]
        print_json({"methods": rows, "backends": [asdict(backend) for backend in backends]})
        return
    print_table(
        ["method", "uses", "solves", "guarantee"],
        [(method.name, method.backend, method.solves, method.guarantee) for method in known],
    )
    say()
    print_table(
        ["method", "also supports"], [(method.name, ", ".join(_features(method)) or "-") for method in known]
    )
    say()
    print_table(
        ["solver", "for", "version", "note"],
        [(backend.name, backend.kind, backend.version, backend.note) for backend in backends],
    )


def _features(method: Method) -> list[str]:
    return [name for name in FEATURES if name in method.supports]
