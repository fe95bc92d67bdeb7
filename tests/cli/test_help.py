"""Every command is held to the same form of help, and the flags of earlier releases keep working."""

import json
import re

import click
import pytest

from jitney.cli import help as groups
from jitney.cli.main import main


def commands(group=main, path=()):
    context = click.Context(group)
    for name in group.list_commands(context):
        command = group.get_command(context, name)
        if isinstance(command, click.Group):
            yield from commands(command, (*path, name))
        else:
            yield " ".join((*path, name)), command


COMMANDS = dict(commands())
every_command = pytest.mark.parametrize("name", COMMANDS)


def flags(name):
    return [parameter for parameter in COMMANDS[name].params if isinstance(parameter, click.Option)]


@every_command
def test_the_problem_comes_first_and_the_files_flags_last(cli, name):
    result = cli(*name.split(), "--help")
    titles = [title for title in re.findall(r"^(\w.*):$", result.stdout, re.MULTILINE) if title != "Suites"]
    assert result.exit_code == 0
    assert "Options" not in titles, "declare the command with help.subcommand"
    assert max(map(len, result.stdout.splitlines())) <= 100
    titles = [title for title in titles if title != groups.ARGUMENTS]
    for title, place in ((groups.PROBLEM, 0), (groups.FILE, -1)):
        assert title not in titles or titles[place] == title
    homes = {"control": groups.PROBLEM, "fares": groups.PROBLEM, "wage": groups.PROBLEM, "sheet": groups.FILE}
    homes |= {"objective": groups.PROBLEM, "time_limit": groups.SOLVING, "out": groups.OUTPUT}
    for flag in flags(name):
        assert flag.group == homes.get(flag.name, flag.group), flag.name


@every_command
def test_every_flag_and_argument_is_described_in_sentences(name):
    for parameter in COMMANDS[name].params:
        assert isinstance(parameter, groups.Flag | groups.Argument), (
            f"declare {parameter.name} with jitney.cli.help"
        )
        text = parameter.about if isinstance(parameter, groups.Argument) else parameter.help
        sentences = text.partition("  [default:")[0]
        assert len(sentences.split()) >= 4, parameter.name
        assert sentences.endswith("."), parameter.name


@every_command
def test_every_number_is_read_by_the_shared_types_and_named_for_what_it_is(name):
    for flag in flags(name):
        assert not isinstance(flag.type, click.types.FloatParamType | click.types.IntParamType), flag.name
        if record := flag.get_help_record(click.Context(COMMANDS[name])):
            assert not record[0].endswith(" TEXT"), f"give {flag.name} a metavar"


@pytest.mark.parametrize(
    ("name", "flag"),
    [
        *((name, "--vary") for name in ("verify", "crosscheck", "bench", "export", "validate", "subsidies")),
        ("verify", "--future"),
        ("stress", "--whole-drivers"),
        ("timeline", "--curve"),
    ],
)
def test_a_flag_that_a_command_cannot_use_is_not_offered(cli, name, flag):
    assert flag not in cli(name, "--help").stdout


def test_one_thing_has_one_name_in_the_help(cli):
    assert not re.search(r"^  riders", cli("--help").stdout, re.MULTILINE)
    for name in COMMANDS:
        text = cli(*name.split(), "--help").stdout
        assert not re.search(r"--fleet|\[fleet|--solution", text), name
        for synonym in (each for flag in flags(name) for each in getattr(flag, "synonyms", ())):
            assert not re.search(rf"{synonym}\b", text), name


@pytest.mark.parametrize(
    ("chosen", "other"),
    [
        ("timeline hard-2", "riders hard-2"),
        ("timeline hard-2 --plan PLAN", "riders hard-2 --solution PLAN"),
        ("verify hard-2 PLAN --feasibility 1e-30", "verify hard-2 PLAN --tolerance 1e-30"),
        ("sweep hard-2 --over drivers --values 5,9", "sweep hard-2 --over fleet --values 5,9"),
        ("instances generate --drivers 30%", "instances generate --fleet 0.3"),
    ],
)
def test_the_other_names_keep_working(cli, tmp_path, chosen, other):
    plan = tmp_path / "plan.json"
    cli("solve", "hard-2", "--control", "equilibrium", "--out", plan)
    one, two = (
        cli(*(plan if w == "PLAN" else w for w in line.split()), "--json") for line in (chosen, other)
    )
    assert json.loads(one.stdout) | {"over": None} == json.loads(two.stdout) | {"over": None}


def test_generate_counts_drivers_as_every_other_command_does(cli):
    assert json.loads(cli("instances", "generate", "--drivers", 30).stdout)["drivers"] == 30
    assert cli("instances", "generate", "--drivers", 30, "--fleet", 0.3).exit_code == 2
    assert cli("instances", "generate", "--family", "tight-profit", "--fleet", 0.3).exit_code == 2
