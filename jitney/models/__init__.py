"""Mathematics only. A model never calls a solver."""
