"""Publishers reject a PDF that holds a Type 3 font."""

import re

import jitney
from jitney.pages.plots import save_figure


def test_a_plot_embeds_truetype_however_it_is_saved(tmp_path):
    drawing = jitney.sweep("hard-2", "alpha", [0, 1], "planner").plot()
    save_figure(drawing, tmp_path / "ours.pdf")
    drawing.savefig(tmp_path / "theirs.pdf")
    for path in tmp_path.iterdir():
        kinds = set(re.findall(rb"/Subtype /(\w*Type\d)", path.read_bytes()))
        assert kinds == {b"Type0", b"CIDFontType2"}
