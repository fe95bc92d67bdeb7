"""Redraw the pictures of the docs: python docs/img/draw.py [svg|png] [FOLDER]"""

import sys
from pathlib import Path

import numpy as np

import jitney
from jitney.analysis.pictures import draw_fleet, draw_moves
from jitney.checker import served_and_pay
from jitney.pages.plots import BLUE, GREEN, GREY, INK, ORANGE, figure, save_figure


def one_route():
    """Proposition 1 on a route with a short peak, which shows all three regimes."""
    route = {"demand": [900], "round_trip_min": 20, "fare": 12, "trip_cost": 28, "outside_cost": 132}
    city = jitney.City(**route, drivers=100, capacity=4, period_min=60, value_of_time=2)
    demand, full = city.demand[0], city.full_service_drivers[0]
    stretch = 1 / city.early_penalty + 1 / city.late_penalty
    knee, end = full * city.period_min / (city.surplus(city.fare)[0] * stretch), 1.4 * full
    drivers = np.linspace(0, end, 400)
    served, pay = np.array([served_and_pay(city, np.array([x]), city.fare) for x in drivers])[:, :, 0].T
    regimes = {
        "Some walk\nThe queue is so long\nthat people give up.": (0, knee, ORANGE),
        "All ride\nThey queue, and some\ncome early or late.": (knee, full, BLUE),
        "No queue\nThere is a seat for\neveryone, on time.": (full, end, GREEN),
    }
    with figure(7, 5.4) as drawing:
        riders, earnings = drawing.subplots(2, sharex=True)
        for axes, curve in ((riders, served), (earnings, pay)):
            for start, stop, colour in regimes.values():
                axes.axvspan(start, stop, color=colour, alpha=0.09, lw=0)
            axes.plot(drivers, curve, color=INK, lw=2)
            axes.set(xlim=(0, end), ylim=(0, 1.18 * curve.max()))
            axes.grid(visible=False)
        for words, (start, stop, colour) in regimes.items():
            name, _, meaning = words.partition("\n")
            above = {"transform": riders.get_xaxis_transform(), "ha": "center", "va": "bottom"}
            riders.text((start + stop) / 2, 1.2, name, color=colour, weight="bold", **above)
            riders.text((start + stop) / 2, 1.03, meaning, color=INK, fontsize=9, **above)
        riders.axhline(demand, color=GREY, ls=":")
        riders.text(1, 1.03 * demand, "Everyone who wants the route", fontsize=9)
        riders.text((knee + end) / 2, 0.8 * demand, "More drivers add no riders.", ha="center", fontsize=9)
        riders.set_ylabel("Riders carried")
        earnings.text(0.3 * knee, 0.97 * pay[0], "Pay falls in a straight line,", fontsize=9)
        earnings.text(
            1.2 * knee, 0.62 * pay[0], "then the same fares are shared\namong more drivers.", fontsize=9
        )
        earnings.set(xlabel="Drivers on the route", ylabel="Pay of each driver")
    return drawing


def nalasopara():
    """Where drivers go with and without a plan, and what the plan gains at each size of fleet."""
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
    return drawing


def arrivals():
    """The arrival diagram of a route with a short peak and a queue."""
    city = jitney.generate(routes=1, family="easy", seed=4, fleet=0.5)
    return jitney.timeline(jitney.solve(jitney.Problem(city))).plot()


if __name__ == "__main__":
    kind = sys.argv[1] if sys.argv[1:] else "svg"
    folder = Path(sys.argv[2]) if sys.argv[2:] else Path(__file__).parent
    save_figure(one_route(), folder / f"route.{kind}")
    save_figure(nalasopara(), folder / f"nalasopara.{kind}")
    save_figure(arrivals(), folder / f"arrivals.{kind}")
    save_figure(jitney.reproduce().plot("profit_ratio"), folder / f"profit_ratio.{kind}")
