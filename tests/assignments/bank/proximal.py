"""Synthetic answers to 08-proximal."""

from tests.assignments.answers import edited, rewritten

SOFT, BOX = "soft_threshold", "project_box"
PLAIN, FAST = "proximal_gradient", "accelerated_proximal_gradient"

SHRINK = "np.sign(v) * np.maximum(np.abs(v) - threshold, 0)"
CLIP = "np.minimum(np.maximum(v, lower), upper)"
STEP = "prox(x - step * grad(x), step)"
FAST_STEP = "prox(y - step * grad(y), step)"
BETA = "(t - 1) / t_next"
COPY = "np.array(x0, dtype=float)"
APPEND = "path.append(x)"
COUNTED = ("for _ in", "for k in")

# Extrapolates at the top of the loop, and leaves the step itself to the plain method.
LOOK_BACK = """
    def accelerated_proximal_gradient(grad, prox, x0, step, n_steps):
        xs = [x0, x0]
        for k in range(n_steps):
            y = xs[-1] + (k - 1) / (k + 2) * (xs[-1] - xs[-2])
            xs.append(proximal_gradient(grad, prox, y, step, 1)[-1])
        return tuple(xs[1:])
"""


def momentum(description, beta):
    return edited(FAST, description, COUNTED, (BETA, beta))


def stopping(condition):
    return APPEND, f"{APPEND}\n        if {condition}:\n            break"


WRONG = [
    edited(SOFT, "the hard threshold", (SHRINK, "v * (np.abs(v) > threshold)")),
    edited(SOFT, "the sign is lost", ("np.sign(v) * ", "")),
    edited(SOFT, "half the threshold", ("- threshold", "- threshold / 2")),
    edited(SOFT, "small entries overshoot", (SHRINK, "v - threshold * np.sign(v)")),
    edited(SOFT, "shrinks the norm", (SHRINK, "v * max(1 - threshold / np.linalg.norm(v), 0)")),
    edited(SOFT, "0/0 at a zero entry", ("np.sign(v)", "v / np.abs(v)")),
    edited(SOFT, "an epsilon in the sign", ("np.sign(v)", "v / (np.abs(v) + 1e-12)")),
    edited(SOFT, "keeps the dtype", (SHRINK, f"({SHRINK}).astype(v.dtype)")),
    edited(SOFT, "returns v", (SHRINK, "v")),
    edited(BOX, "no upper bound", (CLIP, "np.maximum(v, lower)")),
    edited(BOX, "one bound for all", (CLIP, "np.clip(v, np.min(lower), np.max(upper))")),
    edited(
        BOX, "in place", (CLIP, "np.clip(v, lower, upper, out=v if v.dtype == float else None)")
    ),
    edited(BOX, "keeps the dtype", (CLIP, f"{CLIP}.astype(v.dtype)")),
    edited(
        BOX,
        "masks multiply infinite bounds",
        (CLIP, "v + (v < lower) * (lower - v) + (v > upper) * (upper - v)"),
    ),
    edited(PLAIN, "a threshold without the step", (STEP, "prox(x - step * grad(x), 1.0)")),
    edited(PLAIN, "the prox twice", (STEP, f"prox({STEP}, step)")),
    edited(PLAIN, "the penalty in the gradient too", ("grad(x)", "(grad(x) + np.sign(x))")),
    edited(PLAIN, "the prox first", (STEP, "prox(x, step) - step * grad(prox(x, step))")),
    edited(PLAIN, "a stale gradient", ("grad(x)", "grad(path[max(len(path) - 2, 0)])")),
    edited(PLAIN, "ignores prox", (STEP, "soft_threshold(x - step * grad(x), step)")),
    edited(PLAIN, "one step short", ("range(n_steps)", "range(n_steps - 1)")),
    edited(PLAIN, "stops on a small change", stopping("np.allclose(x, path[-2])")),
    edited(PLAIN, "projects the start", (COPY, f"prox({COPY}, step)")),
    edited(PLAIN, "keeps the dtype", (APPEND, "path.append(x.astype(x0.dtype))")),
    edited(
        PLAIN,
        "changes x0",
        (COPY, "np.asarray(x0, dtype=float)"),
        ("[x]", "[x.copy()]"),
        (f"x = {STEP}", f"x[:] = {STEP}"),
        (APPEND, "path.append(x.copy())"),
    ),
    edited(PLAIN, "pads with x0", ("return path", "return path[:1] * (n_steps + 1)")),
    edited(
        PLAIN,
        "jumps to the minimizer",
        ("range(n_steps)", "range(n_steps + 200)"),
        ("return path", "return path[:1] + [x] * n_steps"),
    ),
    rewritten(
        SOFT,
        "calls the library",
        """
        def soft_threshold(v, threshold):
            from coursekit.methods import prox
            return prox.soft_threshold(v, threshold)
        """,
    ),
    momentum("no momentum", "0"),
    momentum("constant momentum", "0.9"),
    momentum("integer division", "(k // (k + 3))"),
    momentum("the wrong sign", "(1 - t) / t_next"),
    momentum("the new t twice", "(t_next - 1) / t_next"),
    momentum("k/(k + 1)", "k / (k + 1)"),
    edited(FAST, "t is never updated", ("x, t = x_next, t_next", "x = x_next")),
    edited(FAST, "t is not squared", ("t**2", "t")),
    edited(FAST, "the gradient at x", ("grad(y)", "grad(x)")),
    edited(FAST, "the step from x", ("prox(y -", "prox(x -")),
    edited(FAST, "extrapolates from y", ("(x_next - x)", "(x_next - y)")),
    edited(FAST, "a threshold without the step", (FAST_STEP, "prox(y - step * grad(y), 1)")),
    edited(FAST, "lists the y_k", (APPEND, "path.append(y)")),
    edited(FAST, "one step too many", ("range(n_steps)", "range(n_steps + 1)")),
    edited(FAST, "stops on a small gradient", stopping("np.linalg.norm(grad(x)) < 1e-8")),
    edited(FAST, "projects y", ("x, t = x_next, t_next", "x, t, y = x_next, t_next, prox(y, 0)")),
    edited(
        SOFT,
        "keeps entries on the threshold",
        (SHRINK, f"np.where(abs(v) == threshold, v, {SHRINK})"),
    ),
    edited(BOX, "loses entries on one bound", (CLIP, f"{CLIP} * ((v != lower) & (v != upper))")),
    edited(PLAIN, "stays where the gradient is zero", (STEP, f"{STEP} if grad(x).any() else x")),
    edited(PLAIN, "at most 100 steps", ("range(n_steps)", "range(min(n_steps, 100))")),
    edited(FAST, "the momentum is capped", (BETA, f"min({BETA}, 0.96)")),
    edited(
        FAST,
        "restarts every 100 steps",
        ("x_next, t_next\n", "x_next, t_next if len(path) % 100 else 1\n"),
    ),
    rewritten(
        SOFT,
        "np.vectorize truncates",
        """
        def soft_threshold(v, threshold):
            def one(a):
                return a - threshold if a > threshold else a + threshold if a < -threshold else 0
            return np.vectorize(one)(v)
        """,
    ),
    edited(
        BOX,
        "np.vectorize truncates",
        (CLIP, "np.vectorize(lambda a, low, high: min(max(a, low), high))(v, lower, upper)"),
    ),
    edited(SOFT, "rounds", (SHRINK, f"np.round({SHRINK}, 6)")),
    edited(BOX, "returns a column", (CLIP, f"{CLIP}[:, None]")),
    edited(PLAIN, "lists one array again and again", (f"x = {STEP}", f"x[:] = {STEP}")),
    edited(PLAIN, "rounds the iterates", (APPEND, "path.append(np.round(x, 6))")),
    edited(PLAIN, "steps in place", (f"x = {STEP}", "x -= step * grad(x); x = prox(x, step)")),
    edited(
        FAST, "steps in place", (FAST_STEP, "prox(np.subtract(y, step * grad(y), out=y), step)")
    ),
    edited(PLAIN, "leaves out x0", ("return path", "return path[1:]")),
    edited(
        FAST,
        "lists one array again and again",
        ("x, t = x_next, t_next", "x[:], t = x_next, t_next"),
    ),
    edited(FAST, "rounds the iterates", (APPEND, "path.append(np.round(x, 6))")),
    edited(FAST, "returns a pair", ("return path", "return x, path")),
    edited(FAST, "extrapolates from the old x", ("y = x_next +", "y = x +")),
    edited(
        FAST,
        "restarts when the move points uphill",
        (
            "        t_next =",
            "        t = 1.0 if (y - x_next) @ (x_next - x) > 0 else t\n        t_next =",
        ),
    ),
    edited(
        BOX, "snaps to a bound", (CLIP, f"np.where(np.isclose(v, upper, atol=0), upper, {CLIP})")
    ),
    edited(PLAIN, "stops when it diverges", stopping("np.linalg.norm(x) > 1e12")),
    edited(PLAIN, "a floor under the step", ("path = [x]", "path, step = [x], max(step, 1e-12)")),
    edited(FAST, "caps the momentum at 0.99", (BETA, f"min({BETA}, 0.99)")),
]

CORRECT = [
    edited(FAST, "k/(k + 3) from k = 1, before the step", COUNTED, (BETA, "(k + 2) / (k + 5)")),
    edited(SOFT, "v less its projection", (SHRINK, "v - np.clip(v, -threshold, threshold)")),
    edited(SOFT, "a list", (SHRINK, "[max(a - threshold, 0) + min(a + threshold, 0) for a in v]")),
    edited(BOX, "clip", (CLIP, "np.clip(v, lower, upper)")),
    edited(BOX, "where", (CLIP, "np.where(v < lower, lower, np.where(v > upper, upper, v))")),
    rewritten(
        PLAIN,
        "fills an array, and prints",
        """
        def proximal_gradient(grad, prox, x0, step=1.0, n_steps=100):
            X = np.empty((n_steps + 1, len(x0)))
            X[0] = x0
            for k in range(n_steps):
                print(k, grad(X[k])[0])
                X[k + 1] = prox(X[k] - grad(X[k]) * step, step=step)
            return X
        """,
    ),
    momentum("k/(k + 3)", "k / (k + 3)"),
    momentum("(k − 1)/(k + 2) from k = 0", "(k - 1) / (k + 2)"),
    momentum("the same, never negative", "max(k - 1, 0) / (k + 2)"),
    momentum("k/(k + 3) from k = 1", "(k + 1) / (k + 4)"),
    edited(FAST, "t from one place later", ("[x], 1.0", "[x], (1 + 5**0.5) / 2")),
    rewritten(FAST, "looks back, and calls the plain method", LOOK_BACK),
    rewritten(
        FAST,
        "three sequences",
        """
        def accelerated_proximal_gradient(grad, prox, x0, step, n_steps):
            xs, z = [x0 * 1.0], x0 * 1.0
            for k in range(n_steps):
                theta = 2 / (k + 2)
                y = (1 - theta) * xs[k] + theta * z
                xs.append(prox(y - step * grad(y), step))
                z = xs[k] + (xs[k + 1] - xs[k]) / theta
            return xs
        """,
    ),
]

EQUIVALENT = {
    f"{FAST}: path, t = ([x], 0.0)": "this is the same sequence, counted from one place earlier",
    f"{FAST}: t_next = (1 + np.sqrt(0 + 4 * t ** 2)) / 2": "tₖ = 1 + k/2 gives βₖ = k/(k + 3)",
}
