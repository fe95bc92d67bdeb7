"""On a terminal a long command says how far it has come, and leaves no trace of that. Elsewhere it says nothing."""

import io
import json
import math
import os
import select
import subprocess
import sys

import pytest

from jitney._support.progress import Counting, Searching
from jitney.cli.status_line import StatusLine, described

# It goes on only when the test has seen each line, so nothing here depends on the speed of the machine.
WAITING = """
import sys
from jitney._support.progress import Searching, tell

def allocate(problem):
    sys.stdin.readline()
    print("chatter")
    tell(Searching(1000.0, 1250.0))
    sys.stdin.readline()
    return problem.city.full_service_drivers / 10, None
"""
IMPATIENT = "import jitney.cli.status_line as s; s.DELAY = s.INTERVAL = 0.01; from jitney.cli.main import main; main()"


def screen(output):
    """The rows that a terminal shows in the end."""
    rows = []
    for line in output.split("\n"):
        row = ""
        for text in line.split("\r"):
            row = text + row[len(text) :]
        rows.append(row.rstrip())
    return rows


@pytest.fixture
def command(tmp_path):
    (tmp_path / "waiting.py").write_text(WAITING)
    return [
        sys.executable,
        "-c",
        IMPATIENT,
        "solve",
        "hard-2",
        "--method",
        f"{tmp_path}/waiting.py:allocate",
        "--json",
    ]


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_shows_the_time_then_the_search_and_keeps_only_what_was_printed(command):
    reader, terminal = os.openpty()
    shown = ""
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=terminal) as running:
        for expected in ("  working", "value 1,000, bound 1,250, gap 2.5e-01"):
            while expected not in shown:
                if not select.select([reader], [], [], 60)[0]:
                    running.kill()
                    pytest.fail(f"{expected} never appeared in {shown!r}")
                shown += os.read(reader, 4096).decode()
            running.stdin.write(b"\n")
            running.stdin.flush()
        while running.poll() is None or select.select([reader], [], [], 0)[0]:
            if select.select([reader], [], [], 0.05)[0]:
                shown += os.read(reader, 4096).decode()
        assert json.loads(running.stdout.read())["status"] == "local"
    os.close(reader)
    os.close(terminal)
    assert screen(shown) == ["chatter", ""]


def test_a_pipe_gets_no_status_line(command):
    done = subprocess.run(command, input=b"\n\n", capture_output=True, check=True)
    assert done.stderr == b"chatter\n"


@pytest.mark.parametrize(
    ("step", "state", "text"),
    [
        (None, None, "1:05  working"),
        (None, Counting(200, 1000, "draws"), "1:05  200 of 1,000 draws"),
        (None, Counting(7, None, "regions"), "1:05  7 regions"),
        (None, Searching(-math.inf, math.inf), "1:05  no answer yet"),
        (None, Searching(0.0, 3e5), "1:05  value 0, bound 300,000"),
        ((2, 9, "a\x1b[2J"), Searching(4.0, 5.0), "1:05  [2/9]  value 4, bound 5, gap 2.5e-01  a\\x1b[2J"),
    ],
)
def test_the_line_says_only_what_is_known(step, state, text):
    assert described(65.9, step, state) == text


def test_a_quick_command_writes_nothing_of_its_own():
    line = StatusLine(terminal := io.StringIO())
    line.write("warning\n")
    line.end()
    line.run()
    assert terminal.getvalue() == "warning\n"
