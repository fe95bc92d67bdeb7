"""The equilibrium with free fares and no rule, as in the paper."""
