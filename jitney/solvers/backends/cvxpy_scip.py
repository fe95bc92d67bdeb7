"""cvxpy's interface to SCIP, made to keep a time limit."""

import time
from typing import Any

import cvxpy as cp
from cvxpy.reductions.solvers.conic_solvers.scip_conif import SCIP, STATUS_MAP

from jitney.solvers.backends.scip import limit_time


class TimedScip(SCIP):
    """Counts the handing over of the program against the deadline, and keeps the point at every limit."""

    def __init__(self, deadline: float) -> None:
        super().__init__()
        self._deadline, self._by_row = deadline, None

    def add_model_soc_constr(self, model: Any, variables: list[Any], rows: Any, A: Any, b: Any) -> Any:
        """Add one cone, or raise `TimeoutError`. cvxpy would go through the whole matrix for each."""
        if time.perf_counter() > self._deadline:
            raise TimeoutError
        by_row = self._by_row = A.tocsr() if self._by_row is None else self._by_row
        own: Any = {
            (i, by_row.indices[at]): by_row.data[at]
            for i in rows
            for at in range(by_row.indptr[i], by_row.indptr[i + 1])
        }
        return super().add_model_soc_constr(model, variables, rows, own, b)

    def _solve(self, model: Any, variables: list[Any], *rest: Any) -> dict[str, Any]:
        limit_time(model, self._deadline)
        try:
            found = super()._solve(model, variables, *rest)
        except KeyError:
            if model.getStatus() in STATUS_MAP:
                raise
            found = {"solve_time": model.getSolvingTime(), "num_iters": 0, "status": cp.SOLVER_ERROR}
        if (ending := model.getStatus()).endswith("limit") and "primal" in found:
            found["status"] = cp.USER_LIMIT
        search = model.getPrimalbound(), model.getDualbound(), model.getNNodes()
        model.freeProb()  # in this thread, and not in whichever collects the garbage
        return found | {"scip_status": ending, "search": search}
