"""The equilibrium of identical drivers under fare rules: a search over bands of the common pay."""
