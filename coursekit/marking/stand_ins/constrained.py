"""Stand-ins for 09-constrained."""

from coursekit.methods.kkt import active_set, kkt_residuals

__all__ = ["active_set", "kkt_residuals"]
