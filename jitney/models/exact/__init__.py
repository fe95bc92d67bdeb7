"""The closed forms that `exact` works with. No formulation may import them."""
