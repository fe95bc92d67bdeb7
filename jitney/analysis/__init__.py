"""The results of the paper for any city: anarchy, subsidies, sweeps, figures and the report."""
