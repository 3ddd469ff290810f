"""Stand-ins for 06-quasi-newton."""

from coursekit.methods.lbfgs import lbfgs_direction
from coursekit.methods.updates import bfgs_update, dfp_update, sr1_update

__all__ = ["bfgs_update", "dfp_update", "lbfgs_direction", "sr1_update"]
