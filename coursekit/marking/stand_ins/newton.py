"""Stand-ins for 05-newton."""

from coursekit.methods.modifications import clip_eigenvalues, shifted_cholesky
from coursekit.methods.newton import newton_decrement

__all__ = ["clip_eigenvalues", "newton_decrement", "shifted_cholesky"]
