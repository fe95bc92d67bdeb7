"""`exact` for drivers whose tastes differ: fixed fares, chosen fares, tariffs and a budget."""
