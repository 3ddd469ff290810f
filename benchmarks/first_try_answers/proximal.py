"""Synthetic answers to 08-proximal. A model wrote and labelled them, blind."""

ANSWERS = [
    (
        "soft_threshold",
        "correct",
        "Moreau decomposition: v minus its projection on the max-norm ball",
        """
        def soft_threshold(v, threshold):
            inside = np.minimum(threshold, np.maximum(-threshold, v))
            return v - inside
        """,
    ),
    (
        "soft_threshold",
        "correct",
        "a scalar helper with three cases, mapped over the entries",
        """
        def shrink_one(a, tau):
            if abs(a) <= tau:
                return 0.0
            return a - tau if a > 0 else a + tau

        def soft_threshold(v, threshold):
            return np.array([shrink_one(float(a), threshold) for a in v])
        """,
    ),
    (
        "soft_threshold",
        "wrong",
        "scaling form without a guard: NaN for a zero entry at threshold 0",
        """
        def soft_threshold(v, threshold):
            scale = 1 - threshold / np.maximum(np.abs(v), threshold)
            return scale * v
        """,
    ),
    (
        "soft_threshold",
        "wrong",
        "fills zeros_like(v), so the result is truncated for an integer v",
        """
        def soft_threshold(v, threshold):
            z = np.zeros_like(v)
            above, below = v > threshold, v < -threshold
            z[above] = v[above] - threshold
            z[below] = v[below] + threshold
            return z
        """,
    ),
    (
        "soft_threshold",
        "wrong",
        "strict comparisons in all three cases: entries at +-threshold stay as they are",
        """
        def soft_threshold(v, threshold):
            z = np.array(v, dtype=float)
            for i, a in enumerate(v):
                if a > threshold:
                    z[i] -= threshold
                elif a < -threshold:
                    z[i] += threshold
                elif -threshold < a < threshold:
                    z[i] = 0
            return z
        """,
    ),
    (
        "project_box",
        "correct",
        "the median of the two bounds and the point",
        """
        def project_box(v, lower, upper):
            stacked = np.array(np.broadcast_arrays(lower, v, upper), dtype=float)
            return np.sort(stacked, axis=0)[1]
        """,
    ),
    (
        "project_box",
        "correct",
        "expands the bounds to vectors, checks them, and loops",
        """
        def project_box(v, lower, upper):
            n = len(v)
            lo, hi = np.ones(n) * lower, np.ones(n) * upper
            assert np.all(lo <= hi), "empty box"
            z = np.empty(n)
            for i in range(n):
                z[i] = min(max(v[i], lo[i]), hi[i])
            return z
        """,
    ),
    (
        "project_box",
        "wrong",
        "multiplies the bounds by masks: 0 * inf gives NaN for infinite bounds",
        """
        def project_box(v, lower, upper):
            low = v < lower
            high = v > upper
            return low * lower + high * upper + (~low & ~high) * v
        """,
    ),
    (
        "project_box",
        "wrong",
        "assumes both bounds are numbers or both vectors: raises on one of each",
        """
        def project_box(v, lower, upper):
            if np.isscalar(lower):
                lower, upper = [lower] * len(v), [upper] * len(v)
            out = []
            for vi, lo, hi in zip(v, lower, upper):
                out.append(lo if vi < lo else hi if vi > hi else vi)
            return np.array(out, dtype=float)
        """,
    ),
    (
        "proximal_gradient",
        "correct",
        "itertools.accumulate over a forward-backward map",
        """
        from itertools import accumulate

        def proximal_gradient(grad, prox, x0, step, n_steps):
            def forward_backward(x, _):
                return prox(x - step * grad(x), step)

            return list(accumulate(range(n_steps), forward_backward, initial=x0.astype(float)))
        """,
    ),
    (
        "proximal_gradient",
        "correct",
        "while loop with copies and a progress print",
        """
        def proximal_gradient(grad, prox, x0, step, n_steps):
            x = np.array(x0, dtype=np.float64)
            history = [x.copy()]
            while len(history) <= n_steps:
                x -= step * grad(x)
                x = np.array(prox(x, step), dtype=np.float64)
                history.append(x.copy())
                if len(history) % 500 == 0:
                    print("iterate", len(history) - 1, "nonzeros", np.count_nonzero(x))
            return history
        """,
    ),
    (
        "proximal_gradient",
        "wrong",
        "stops early when an iterate repeats exactly",
        """
        def proximal_gradient(grad, prox, x0, step, n_steps):
            xs = [x0.copy()]
            for _ in range(n_steps):
                xs.append(prox(xs[-1] - step * grad(xs[-1]), step))
                if np.array_equal(xs[-1], xs[-2]):
                    break  # fixed point, nothing more to do
            return xs
        """,
    ),
    (
        "proximal_gradient",
        "wrong",
        "the in-place gradient step overwrites the stored iterates after x0",
        """
        def proximal_gradient(grad, prox, x0, step, n_steps):
            path = [x0]
            x = x0.astype(float)
            for k in range(n_steps):
                x -= step * grad(x)
                x = prox(x, step)
                path.append(x)
            return path
        """,
    ),
    (
        "proximal_gradient",
        "wrong",
        "passes L = 1/step to the prox, as in Beck's notation",
        """
        def proximal_gradient(grad, prox, x0, step, n_steps):
            L = 1.0 / step
            iterates = [np.array(x0, dtype=float)]
            for k in range(n_steps):
                xk = iterates[k]
                iterates.append(prox(xk - grad(xk) / L, L))
            return iterates
        """,
    ),
    (
        "proximal_gradient",
        "wrong",
        "breaks off once the norm of the iterate passes 1e12",
        """
        def proximal_gradient(grad, prox, x0, step, n_steps):
            x = np.asarray(x0, dtype=float)
            out = [x]
            for it in range(n_steps):
                x = prox(x - step * grad(x), step)
                out.append(x)
                if np.linalg.norm(x) > 1e12:
                    print("diverged, try a smaller step")
                    break
            return out
        """,
    ),
    (
        "accelerated_proximal_gradient",
        "correct",
        "three-sequence form with theta = 2/(k+2), so k/(k+3)",
        """
        def accelerated_proximal_gradient(grad, prox, x0, step, n_steps):
            x = np.array(x0, dtype=float)
            u = x.copy()
            xs = [x]
            for k in range(n_steps):
                theta = 2 / (k + 2)
                y = (1 - theta) * x + theta * u
                x_new = prox(y - step * grad(y), step)
                u = x + (x_new - x) / theta
                x = x_new
                xs.append(x)
            return xs
        """,
    ),
    (
        "accelerated_proximal_gradient",
        "correct",
        "Bubeck's lambda and gamma, with the first momentum -1",
        """
        def accelerated_proximal_gradient(grad, prox, x0, step, n_steps):
            lambdas = [0.0]
            for _ in range(n_steps):
                lambdas.append(0.5 + np.sqrt(0.25 + lambdas[-1] ** 2))
            path = [x0 * 1.0]
            y = x0 * 1.0
            for now, after in zip(lambdas, lambdas[1:]):
                gamma = (1 - now) / after
                path.append(prox(y - step * grad(y), step))
                y = (1 - gamma) * path[-1] + gamma * path[-2]
            return path
        """,
    ),
    (
        "accelerated_proximal_gradient",
        "correct",
        "extrapolates first, by (k+1)/(k+4) overall; calls part 2",
        """
        def accelerated_proximal_gradient(grad, prox, x0, step, n_steps):
            previous = current = np.array(x0, dtype=float)
            result = [current]
            for k in range(n_steps):
                y = current + k / (k + 3) * (current - previous)
                previous, current = current, proximal_gradient(grad, prox, y, step, 1)[-1]
                result.append(current)
            return result
        """,
    ),
    (
        "accelerated_proximal_gradient",
        "wrong",
        "forgets the square: t_next uses sqrt(1 + 4t)",
        """
        import math

        def accelerated_proximal_gradient(grad, prox, x0, step, n_steps):
            x, y, t = x0.copy(), x0.copy(), 1.0
            path = [x]
            for _ in range(n_steps):
                x_next = prox(y - step * grad(y), step)
                t_next = (1 + math.sqrt(1 + 4 * t)) / 2
                y = x_next + (t - 1) / t_next * (x_next - x)
                x, t = x_next, t_next
                path.append(x)
            return path
        """,
    ),
    (
        "accelerated_proximal_gradient",
        "wrong",
        "takes the gradient at x_k instead of y_k",
        """
        def accelerated_proximal_gradient(grad, prox, x0, step, n_steps):
            xs = [np.array(x0, float)]
            y = xs[0]
            for k in range(n_steps):
                g = grad(xs[k])
                xs.append(prox(y - step * g, step))
                y = xs[k + 1] + k / (k + 3) * (xs[k + 1] - xs[k])
            return xs
        """,
    ),
    (
        "accelerated_proximal_gradient",
        "wrong",
        "overwrites t before use, so the momentum is (t_new - 1)/t_new",
        """
        def accelerated_proximal_gradient(grad, prox, x0, step, n_steps):
            x = x0.astype(float)
            z = x.copy()
            t = 1
            trace = [x]
            for _ in range(n_steps):
                xold = x.copy()
                x = prox(z - step * grad(z), step)
                t = (1.0 + np.sqrt(1.0 + 4.0 * t**2)) / 2.0
                z = x + ((t - 1.0) / t) * (x - xold)
                trace.append(x)
            return trace
        """,
    ),
    (
        "accelerated_proximal_gradient",
        "wrong",
        "adds the gradient-based adaptive restart",
        """
        def accelerated_proximal_gradient(grad, prox, x0, step, n_steps):
            x = y = np.array(x0, dtype=float)
            iterates, j = [x], 0
            for _ in range(n_steps):
                new = prox(y - step * grad(y), step)
                if np.dot(y - new, new - x) > 0:  # O'Donoghue and Candes
                    j = 0
                y = new + j / (j + 3) * (new - x)
                x = new
                j += 1
                iterates.append(x)
            return iterates
        """,
    ),
    (
        "accelerated_proximal_gradient",
        "wrong",
        "the buffer for y keeps x0's dtype: truncated for integer x0",
        """
        def accelerated_proximal_gradient(grad, prox, x0, step, n_steps):
            path = [np.copy(x0)]
            y = np.copy(x0)
            for k in range(1, n_steps + 1):
                path.append(prox(y - step * grad(y), step))
                y[:] = path[k] + (k - 1) / (k + 2) * (path[k] - path[k - 1])
            return path
        """,
    ),
    (
        "accelerated_proximal_gradient",
        "wrong",
        "first step outside the loop: two vectors for n_steps = 0",
        """
        def accelerated_proximal_gradient(grad, prox, x0, step, n_steps):
            def T(point):
                return prox(point - step * grad(point), step)

            X = [x0, T(x0)]  # no momentum in the first step
            for k in range(1, n_steps):
                beta = (k - 1) / (k + 2)
                X.append(T(X[-1] + beta * (X[-1] - X[-2])))
            return X
        """,
    ),
]
