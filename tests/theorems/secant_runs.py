"""Quasi-Newton loops as people write them, correct and with slips."""

import numpy as np

outer = np.outer


def bfgs(H, s, y):
    V = np.eye(len(s)) - outer(y, s) / (s @ y)
    return V.T @ H @ V + outer(s, s) / (s @ y)


def bfgs_expanded(H, s, y):
    rho, Hy = 1 / (s @ y), H @ y
    return H - rho * outer(s, Hy) - rho * outer(Hy, s) + (rho + rho**2 * (y @ Hy)) * outer(s, s)


def dfp(H, s, y):
    return H - H @ outer(y, y) @ H / (y @ H @ y) + outer(s, s) / (s @ y)


def _slip(left=lambda V: V.T, right=lambda V: V, rho=lambda sy: 1 / sy, last=1, sign=1):
    def update(H, s, y):
        V = np.eye(len(s)) - sign * rho(s @ y) * outer(y, s)
        return left(V) @ H @ right(V) + last * rho(s @ y) * outer(s, s)

    return update


def _elementwise(H, s, y):
    V = np.eye(len(s)) - outer(y, s) / (s @ y)
    return V.T * H * V + outer(s, s) / (s @ y)


SLIPS = {
    "swapped": lambda H, s, y: bfgs(H, y, s),
    "sign": _slip(sign=-1),
    "sign of the last term": _slip(last=-1),
    "no last term": _slip(last=0),
    "no transpose": _slip(left=lambda V: V),
    "transposed": _slip(left=lambda V: V, right=lambda V: V.T),
    "rho": _slip(rho=lambda sy: sy),
    "elementwise": _elementwise,
    "the formula for B": lambda H, s, y: dfp(H, y, s),
    "dfp": dfp,
    "idle": lambda H, s, y: H,
}


def search(p, x, d, alpha=1.0):
    """Backtracking from α, which gives its last trial if none is lower."""
    value, slope = p.f(x), min(p.grad(x) @ d, 0)
    for _ in range(30):
        if p.f(x + alpha * d) <= value + 1e-4 * alpha * slope:
            break
        alpha /= 2
    return alpha


@np.errstate(all="ignore")
def dense(
    p,
    update=bfgs,
    *,
    gamma=1.0,
    form="H",
    rescale=False,
    scaling=None,
    skip=(),
    restart=(),
    stale=False,
    steps=30,
    search=search,
):
    """With form "B", ``update`` gets y for s and s for y, so that ``dfp`` is BFGS."""
    identity, xs = np.eye(p.x0.size), [p.x0]
    M, g = identity * (gamma if form == "H" else 1 / gamma), p.grad(p.x0)
    first, used = M, g
    for k in range(steps):
        M = first if k in restart else M
        try:
            d = -M @ used if form == "H" else np.linalg.solve(M, -used)
        except np.linalg.LinAlgError:
            break
        s = search(p, xs[-1], d) * d
        if not np.isfinite(p.f(xs[-1] + s)):
            break
        xs.append(xs[-1] + s)
        g, old = p.grad(xs[-1]), g
        y, used = g - old, old if stale else g
        if s @ y > 0 and k not in skip:
            if rescale and M is first:
                M = identity * (s @ y) / (y @ y)
            elif scaling:
                M = M * scaling((s @ y) / (y @ M @ y))
            M = update(M, s, y) if form == "H" else update(M, y, s)
    return xs


def two_loops(g, pairs, gamma, slip=None):
    q, weights = -g, {}
    order = range(len(pairs))
    for i in order if slip in ("first loop", "both loops") else order[::-1]:
        s, y = pairs[i]
        weights[i] = (s @ q) * (s @ y) if slip == "rho" else (s @ q) / (s @ y)
        q = q - weights[i] * y
    d = gamma * q
    for i in order[::-1] if slip in ("second loop", "both loops") else order:
        s, y = pairs[i]
        a = weights[len(pairs) - 1 - i if slip == "weights" else i]
        d = d + (a + (1 if slip == "sign" else -1) * (y @ d) / (s @ y)) * s
    return d


LOOP_SLIPS = ["first loop", "second loop", "both loops", "weights", "sign", "rho", "swapped"]


@np.errstate(all="ignore")
def limited(p, memory, *, gamma=1.0, rule=None, slip=None, skip=(), restart=(), steps=30):
    """``rule`` gives γ from the list of pairs. Without it, γ is constant."""
    xs, g, pairs = [p.x0], p.grad(p.x0), []
    for k in range(steps):
        pairs = [] if k in restart else pairs[-memory:]
        d = two_loops(g, pairs, rule(pairs) if rule and pairs else gamma, slip)
        s = search(p, xs[-1], d) * d
        if not np.isfinite(p.f(xs[-1] + s)):
            break
        xs.append(xs[-1] + s)
        g, old = p.grad(xs[-1]), g
        if s @ (g - old) > 0 and k not in skip:
            pairs.append((g - old, s) if slip == "swapped" else (s, g - old))
    return xs


def newest(pairs):
    s, y = pairs[-1]
    return (s @ y) / (y @ y)
