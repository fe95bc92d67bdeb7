"""The general search, for any demand curve, floors on service, and fares with a budget. See docs/exact-curves.md.

It knows only each route's riders per driver, its *load*, and that this never rises with more drivers or a higher fare.
"""
