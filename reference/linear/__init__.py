"""Linear and mixed-integer programmes, stated as a `LinearProgram`.

`LinearProgram.solve` scales a programme and checks the answer, so that its units do not matter.
Numbers that are beyond SCIP go to `branching`. A model that scales and checks itself hands its
programme straight to one of the `engines`.
"""

from stackelberg.reference.linear.branching import LinearProgram
from stackelberg.reference.linear.follower import solve_linear_follower
from stackelberg.reference.linear.model import Rows, SolverError, Unbounded
from stackelberg.reference.linear.program import Batch

__all__ = ["Batch", "LinearProgram", "Rows", "SolverError", "Unbounded", "solve_linear_follower"]
