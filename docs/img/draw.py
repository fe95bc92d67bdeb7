"""Redraw the pictures of the docs: python docs/img/draw.py"""

from pathlib import Path

import jitney
from jitney.analysis.pictures import draw_fleet, draw_moves
from jitney.pages.plots import figure, save_figure

HERE = Path(__file__).parent

city = jitney.load("nalasopara")
lost = jitney.anarchy(city).riders
curves = jitney.sweep(city, "fleet", range(0, 1801, 20), objective="riders")
with figure(9, 4) as drawing:
    routes, fleet = drawing.subplots(1, 2)
    draw_moves(routes, lost.routes, len(city))
    routes.set_title("Where Nalasopara's 1,000 drivers go")
    draw_fleet(fleet, curves.rows, "riders", city.drivers)
    fleet.set_title(f"A plan carries {lost.ratio - 1:.0%} more riders")
    fleet.legend(loc="lower right")
save_figure(drawing, HERE / "nalasopara.svg")
save_figure(jitney.reproduce().plot("profit_ratio"), HERE / "profit_ratio.svg")
