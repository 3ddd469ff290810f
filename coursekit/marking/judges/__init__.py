"""What the public and the hidden checks of an assignment share: instances, and their judges."""

import sys

from coursekit.moved import MovedModules

# Notebooks of the first release import these by their former names.
MOVED = {
    "conjugate_steps": "conjugate_gradient.runs",
    "gradient_steps": "gradient",
    "kkt_points": "constrained.points",
    "landscapes": "objectives",
    "local_models": "optimality.local_models",
    "newton_runs": "newton",
    "pivots": "simplex.pivots",
    "rays": "line_search.steps",
    "residual_runs": "constrained.runs",
    "secants": "quasi_newton.secants",
    "splittings": "proximal",
    "standard_forms": "simplex.standard_forms",
    "subproblems": "trust_region.subproblems",
    "trust_runs": "trust_region.runs",
}

sys.meta_path.append(MovedModules(f"{__name__}.", MOVED))
