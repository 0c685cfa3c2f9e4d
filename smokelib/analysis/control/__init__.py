"""What is best?"""

# Programs import these two from here, so the call must hide the file of the same name.
from smokelib.analysis.control.optimal_control import OptimalControl, optimal_control

__all__ = ["OptimalControl", "optimal_control"]
