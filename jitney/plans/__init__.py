"""Stored plans: a solution as JSON, as a table, or as GeoJSON for a GIS."""

from jitney.plans.reading import Plan, read_document, read_plan, with_fares
from jitney.plans.writing import check_plan_path, write_plan

__all__ = [
    "Plan",
    "check_plan_path",
    "read_document",
    "read_plan",
    "with_fares",
    "write_plan",
]
