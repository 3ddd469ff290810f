"""Stand-ins for 04-conjugate-gradient."""

from coursekit.methods.conjugate_directions import conjugate_basis
from coursekit.methods.nonlinear_cg import beta_fletcher_reeves, beta_polak_ribiere_plus

__all__ = ["beta_fletcher_reeves", "beta_polak_ribiere_plus", "conjugate_basis"]
