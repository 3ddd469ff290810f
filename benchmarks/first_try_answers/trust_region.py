"""Synthetic answers to 07-trust-region. A model wrote and labelled them, blind."""

ANSWERS = [
    (
        "cauchy_point",
        "correct",
        "Nocedal and Wright's tau formula",
        """
        def cauchy_point(g, B, radius):
            g = np.asarray(g, dtype=float)
            length = np.sqrt(g.dot(g))
            gBg = np.einsum("i,ij,j", g, np.asarray(B, dtype=float), g)
            tau = 1.0
            if gBg > 0:
                tau = min(tau, length**3 / (radius * gBg))
            return -(tau * radius / length) * g
        """,
    ),
    (
        "cauchy_point",
        "correct",
        "decides by the slope of the parabola at the boundary",
        """
        def cauchy_point(g, B, radius):
            size = np.linalg.norm(g)
            u = -g / size
            bend = u @ B @ u
            still_falling = radius * bend <= size
            return radius * u if still_falling else size / bend * u
        """,
    ),
    (
        "cauchy_point",
        "wrong",
        "treats a curvature below 1e-12 as zero, so tiny B sends it to the boundary",
        """
        def cauchy_point(g, B, radius):
            norm_g = np.linalg.norm(g)
            u = -g / norm_g
            kappa = float(u.T @ B @ u)
            if kappa <= 1e-12:
                t = radius
            else:
                t = min(norm_g / kappa, radius)
            return t * u
        """,
    ),
    (
        "cauchy_point",
        "wrong",
        "has the square instead of the cube of the gradient's norm in tau",
        """
        def cauchy_point(g, B, radius):
            g = g.astype(float)
            p_s = -radius * g / np.linalg.norm(g)
            quad = g @ B @ g
            if quad <= 0:
                return p_s
            return min(1, (g @ g) / (radius * quad)) * p_s
        """,
    ),
    (
        "dogleg_step",
        "correct",
        "Cholesky for the Newton step, cauchy_point for the corner, bisection on the second leg",
        """
        from scipy.linalg import cho_factor, cho_solve

        def dogleg_step(g, B, radius):
            outer = -cho_solve(cho_factor(B.astype(float)), g.astype(float))
            if np.linalg.norm(outer) <= radius:
                return outer
            inner = np.asarray(cauchy_point(g, B, radius), dtype=float)
            if np.linalg.norm(inner) >= radius * (1 - 1e-12):
                return inner
            for _ in range(200):
                middle = (inner + outer) / 2
                if np.linalg.norm(middle) > radius:
                    outer = middle
                else:
                    inner = middle
            return inner
        """,
    ),
    (
        "dogleg_step",
        "correct",
        "works in units of the radius, with a unit vector along the second leg",
        """
        def dogleg_step(g, B, radius):
            g, B = np.array(g, float), np.array(B, float)
            corner = -(g @ g) / (g @ B @ g) * g / radius
            if corner @ corner >= 1:
                return -radius * g / np.linalg.norm(g)
            newton = -np.linalg.solve(B, g) / radius
            if newton @ newton <= 1:
                return radius * newton
            e = newton - corner
            if not e.any():
                return radius * corner
            e /= np.linalg.norm(e)
            along = corner @ e
            distance = np.sqrt(along**2 + 1 - corner @ corner) - along
            return radius * (corner + distance * e)
        """,
    ),
    (
        "dogleg_step",
        "wrong",
        "takes the root of larger size of the quadratic, which is the negative one",
        """
        def dogleg_step(g, B, radius):
            pn = np.linalg.solve(B, -g)
            pu = -np.dot(g, g) / np.dot(g, B @ g) * g
            if np.linalg.norm(pn) <= radius:
                return pn
            if np.linalg.norm(pu) >= radius:
                return pu * radius / np.linalg.norm(pu)
            w = pn - pu
            a, b, c = w @ w, 2 * pu @ w, pu @ pu - radius**2
            q = -0.5 * (b + np.copysign(np.sqrt(b * b - 4 * a * c), b))
            return pu + q / a * w
        """,
    ),
    (
        "dogleg_step",
        "wrong",
        "adds 1e-10 I to B before solving, which spoils the Newton step for small B",
        """
        def dogleg_step(g, B, radius):
            full = -np.linalg.inv(B + 1e-10 * np.eye(len(g))) @ g
            if np.linalg.norm(full) <= radius:
                return full
            steep = -(g @ g) / (g @ B @ g) * g
            if np.linalg.norm(steep) >= radius:
                return -radius / np.linalg.norm(g) * g
            leg = full - steep
            dot = steep @ leg
            disc = dot**2 + (leg @ leg) * (radius**2 - steep @ steep)
            return steep + (np.sqrt(disc) - dot) / (leg @ leg) * leg
        """,
    ),
    (
        "dogleg_step",
        "wrong",
        "finds t by interpolating the two lengths linearly, not from the quadratic",
        """
        def dogleg_step(g, B, radius):
            p_u = -(g @ g) / (g @ B @ g) * g
            p_n = -np.linalg.solve(B, g)
            len_u, len_n = np.linalg.norm(p_u), np.linalg.norm(p_n)
            if len_n <= radius:
                step = p_n
            elif len_u >= radius:
                step = (radius / len_u) * p_u
            else:
                t = (radius - len_u) / (len_n - len_u)
                step = (1 - t) * p_u + t * p_n
            return step
        """,
    ),
    (
        "solve_subproblem",
        "correct",
        "shifts the eigenvalues first and bisects on the excess, with absolute zero tests",
        """
        def solve_subproblem(g, B, radius):
            w, V = np.linalg.eigh(B)
            c = V.T @ g
            w[np.abs(w) <= 1e-10] = 0.0
            live = np.abs(c) > 1e-10
            gaps = w + max(0.0, -w[0])

            def coords(extra):
                y = np.zeros(len(w))
                with np.errstate(divide="ignore"):
                    y[live] = -c[live] / (gaps[live] + extra)
                return y

            y = coords(0.0)
            if np.linalg.norm(y) > radius:
                a, b = 0.0, np.linalg.norm(g) / radius
                for _ in range(120):
                    m = 0.5 * (a + b)
                    a, b = (m, b) if np.linalg.norm(coords(m)) > radius else (a, m)
                y = coords(b)
            elif w[0] < 0:
                y[0] += np.sqrt(max(radius**2 - y @ y, 0.0))
            return V @ y
        """,
    ),
    (
        "solve_subproblem",
        "correct",
        "Newton's method on the secular equation from the left, with relative zero tests",
        """
        from scipy.linalg import eigh

        def solve_subproblem(g, B, radius):
            vals, vecs = eigh(np.array(B, dtype=float))
            vals = np.where(abs(vals) <= 1e-11 * abs(vals).max(), 0.0, vals)
            c = g @ vecs
            keep = abs(c) > 1e-11 * np.linalg.norm(g)
            c, U, d = c[keep], vecs[:, keep], (vals - min(vals[0], 0.0))[keep]
            if np.all(d > 0) and np.linalg.norm(c / d) <= radius:
                p = -U @ (c / d)
                if vals[0] >= 0:
                    return p
                v = vecs[:, 0]
                s = p @ v
                return p + (np.sqrt(max(0.0, s * s + radius**2 - p @ p)) - s) * v
            mu = max(0.0, np.max(abs(c) / radius - d))
            for _ in range(200):
                y = c / (d + mu)
                length = np.linalg.norm(y)
                if length <= radius * (1 + 1e-12):
                    break
                mu += (length / radius - 1) * length**2 / np.sum(y**2 / (d + mu))
            return -U @ y
        """,
    ),
    (
        "solve_subproblem",
        "wrong",
        "has no hard case: it bisects down to the lower end and returns a short step",
        """
        def solve_subproblem(g, B, radius):
            lam, V = np.linalg.eigh(B)
            c = V.T @ g
            c[abs(c) < 1e-10] = 0
            if lam[0] > 1e-10 and np.linalg.norm(c / lam) <= radius:
                return -V @ (c / lam)
            d = lam + max(0, -lam[0])
            lo, hi = 0.0, np.linalg.norm(g) / radius + 1
            for _ in range(100):
                mid = (lo + hi) / 2
                if np.linalg.norm(c / (d + mid)) > radius:
                    lo = mid
                else:
                    hi = mid
            return -V @ (c / (d + hi))
        """,
    ),
    (
        "solve_subproblem",
        "wrong",
        "in the hard case it takes the first row of the eigenvector matrix for v_1",
        """
        def step_at(shift, e, E, c):
            p = np.zeros(len(e))
            for i in range(len(e)):
                if abs(c[i]) > 1e-9:
                    if e[i] + shift == 0:
                        return np.full(len(e), np.inf)
                    p -= c[i] / (e[i] + shift) * E[:, i]
            return p

        def solve_subproblem(g, B, radius):
            e, E = np.linalg.eigh(B)
            c = E.T.dot(g)
            left = max(0, -e[0])
            p = step_at(left, e, E, c)
            if np.linalg.norm(p) > radius:
                right = left + np.linalg.norm(g) / radius
                for _ in range(60):
                    centre = (left + right) / 2
                    if np.linalg.norm(step_at(centre, e, E, c)) > radius:
                        left = centre
                    else:
                        right = centre
                return step_at(right, e, E, c)
            if e[0] >= -1e-9:
                return p
            return p + np.sqrt(radius**2 - p.dot(p)) * E[0]
        """,
    ),
    (
        "solve_subproblem",
        "wrong",
        "in the hard case t is the radius minus the length, not Pythagoras",
        """
        def solve_subproblem(g, B, radius):
            ev, Q = np.linalg.eigh(B)
            c = Q.T @ g
            nz = np.abs(c) > 1e-10
            low = max(0.0, -ev[0])
            with np.errstate(divide="ignore"):
                ratio = lambda lam: c[nz] / (ev[nz] + lam)
                size = np.linalg.norm(ratio(low))
                if size > radius:
                    width = np.linalg.norm(g) / radius
                    for _ in range(60):
                        width /= 2
                        if np.linalg.norm(ratio(low + width)) > radius:
                            low += width
                    return -Q[:, nz] @ ratio(low)
            p = -Q[:, nz] @ ratio(low)
            if ev[0] < -1e-10:
                p = p + (radius - size) * Q[:, 0]
            return p
        """,
    ),
    (
        "solve_subproblem",
        "wrong",
        "ends the bisection at an absolute width of 1e-8, too coarse for small g and B",
        """
        def solve_subproblem(g, B, radius):
            w, V = np.linalg.eigh(B)
            c = V.T @ g
            used = np.abs(c) > 1e-10

            def y(lam):
                with np.errstate(divide="ignore"):
                    return np.divide(-c, w + lam, out=np.zeros_like(c), where=used)

            lo = max(0.0, -w.min())
            z = y(lo)
            if np.linalg.norm(z) <= radius:
                if w[0] < -1e-10:
                    z[0] = np.sqrt(max(0.0, radius**2 - z @ z))
                return V @ z
            hi = lo + np.linalg.norm(g) / radius
            while hi - lo > 1e-8:
                lam = (lo + hi) / 2
                if np.linalg.norm(y(lam)) > radius:
                    lo = lam
                else:
                    hi = lam
            return V @ y((lo + hi) / 2)
        """,
    ),
    (
        "solve_subproblem",
        "wrong",
        "returns the zero step for g = 0, even when B has a negative eigenvalue",
        """
        def solve_subproblem(g, B, radius):
            if not np.any(g):
                return np.zeros(len(g))  # already stationary
            values, vectors = np.linalg.eigh(B)
            c = vectors.T @ g
            idx = np.flatnonzero(np.abs(c) > 1e-10)
            den = values[idx] + max(0, -values[0])
            c, basis = c[idx], vectors[:, idx]
            if (den == 0).any() or np.linalg.norm(c / den) > radius:
                bracket = [0.0, np.linalg.norm(g) / radius]
                for _ in range(100):
                    s = np.mean(bracket)
                    bracket[int(np.linalg.norm(c / (den + s)) <= radius)] = s
                return -basis @ (c / (den + s))
            p = -basis @ (c / den)
            if values[0] > -1e-10:
                return p
            return p + np.sqrt(max(radius**2 - p @ p, 0)) * vectors[:, 0]
        """,
    ),
    (
        "trust_region",
        "correct",
        "the stated rule, caching f, g and B across rejections, with a ceiling of 1000",
        """
        def trust_region(f, grad, hess, x0, subproblem, radius, tol, max_iter):
            x = np.array(x0, dtype=float)
            path = [x.copy()]
            fx, g, B = f(x), grad(x), None
            while len(path) <= max_iter and np.linalg.norm(g) > tol:
                if B is None:
                    B = hess(x)
                p = subproblem(g, B, radius)
                f_try = f(x + p)
                rho = (f_try - fx) / (p @ (g + B @ p / 2)) if np.isfinite(f_try) else -np.inf
                length = np.linalg.norm(p)
                if rho < 0.25:
                    radius = length / 4
                elif rho > 0.75 and length > 0.99 * radius:
                    radius = min(2 * radius, 1000.0)
                if rho > 0.1:
                    x = x + p
                    fx, g, B = f_try, grad(x), None
                path.append(x.copy())
            return path
        """,
    ),
    (
        "trust_region",
        "correct",
        "no division and no repeats; halves the radius, and triples it after any very good step",
        """
        def trust_region(f, grad, hess, x0, subproblem, radius, tol, max_iter):
            accepted = [x0.astype(float)]
            delta = float(radius)
            for trial in range(max_iter):
                x = accepted[-1]
                g = grad(x)
                if np.linalg.norm(g) < tol:
                    break
                H = hess(x)
                s = subproblem(g, H, delta)
                pred = -np.dot(g, s) - 0.5 * np.dot(s, np.dot(H, s))
                ared = f(x) - f(x + s)
                if ared >= 0.2 * pred:  # False for NaN
                    accepted.append(x + s)
                    if ared >= 0.8 * pred:
                        delta *= 3
                else:
                    delta /= 2
            return accepted
        """,
    ),
    (
        "trust_region",
        "correct",
        "helpers for the ratio and the radius, accepts any rho > 0, and prints a table",
        """
        def agreement(before, after, model):
            if np.isnan(after) or np.isinf(after):
                return float("-inf")
            return (before - after) / -model

        def new_radius(rho, step_length, radius):
            if rho < 0.25:
                return 0.25 * radius
            if rho > 0.75 and step_length > 0.99 * radius:
                return 2.0 * radius
            return radius

        def trust_region(f, grad, hess, x0, subproblem, radius, tol, max_iter):
            xs = [np.array(x0, dtype=float)]
            for k in range(max_iter):
                x = xs[k]
                g, B = grad(x), hess(x)
                if np.linalg.norm(g) <= tol:
                    break
                p = np.asarray(subproblem(g, B, radius))
                rho = agreement(f(x), f(x + p), g @ p + 0.5 * p @ B @ p)
                if k < 5:
                    print(f"{k:3d} rho={rho:10.3g} radius={radius:10.3g}")
                xs.append(x + p if rho > 0 else x.copy())
                radius = new_radius(rho, np.linalg.norm(p), radius)
            return xs
        """,
    ),
    (
        "trust_region",
        "wrong",
        "guards only against infinity: a NaN value is rejected but the radius never shrinks",
        """
        def trust_region(f, grad, hess, x0, subproblem, radius, tol, max_iter):
            x = np.array(x0, dtype=float)
            iterates = [x]
            for _ in range(max_iter):
                g = grad(x)
                if np.linalg.norm(g) <= tol:
                    break
                B = hess(x)
                p = subproblem(g, B, radius)
                value = f(x + p)
                if value == np.nan or value == np.inf:
                    rho = -np.inf
                else:
                    rho = (f(x) - value) / -(g @ p + p @ B @ p / 2)
                if rho > 0.1:
                    x = x + p
                if rho < 1 / 4:
                    radius = np.linalg.norm(p) / 4
                elif rho > 3 / 4 and np.linalg.norm(p) > 0.99 * radius:
                    radius = radius * 2
                iterates.append(x)
            return iterates
        """,
    ),
    (
        "trust_region",
        "wrong",
        "counts only accepted steps towards max_iter",
        """
        def trust_region(f, grad, hess, x0, subproblem, radius, tol, max_iter):
            xk = x0.astype(float)
            hist = [xk]
            n_iter = 0
            while n_iter < max_iter and np.linalg.norm(grad(xk)) > tol:
                gk, Bk = grad(xk), hess(xk)
                pk = subproblem(gk, Bk, radius)
                rho = (f(xk + pk) - f(xk)) / (gk.dot(pk) + 0.5 * pk.dot(Bk).dot(pk))
                if not np.isfinite(rho):
                    rho = -np.inf
                if rho < 0.25:
                    radius = 0.25 * np.linalg.norm(pk)
                elif rho > 0.75 and np.linalg.norm(pk) > 0.99 * radius:
                    radius *= 2
                if rho > 0.1:
                    xk = xk + pk
                    n_iter += 1
                hist.append(xk)
            return hist
        """,
    ),
    (
        "trust_region",
        "wrong",
        "leaves the factor 1/2 out of the model's quadratic term",
        """
        def trust_region(f, grad, hess, x0, subproblem, radius, tol, max_iter):
            run = [np.array(x0, dtype=float)]
            for _ in range(max_iter):
                x = run[-1]
                g = grad(x)
                if np.linalg.norm(g) <= tol:
                    return run
                B = hess(x)
                p = subproblem(g, B, radius)
                predicted = -(g @ p + p @ B @ p)
                actual = np.float64(f(x) - f(x + p))
                rho = actual / predicted if np.isfinite(actual) else -np.inf
                run.append(x + p if rho > 0.1 else x)
                size = np.linalg.norm(p)
                if rho < 0.25:
                    radius = size / 4
                if rho > 0.75 and size > 0.99 * radius:
                    radius = 2 * radius
            return run
        """,
    ),
    (
        "trust_region",
        "wrong",
        "stops when the radius falls below 1e-14",
        """
        def trust_region(f, grad, hess, x0, subproblem, radius, tol, max_iter):
            ETA, MIN_RADIUS = 0.1, 1e-14
            x = np.array(x0, dtype=float)
            track = [x.copy()]
            for it in range(max_iter):
                g, H = grad(x), hess(x)
                if np.linalg.norm(g) <= tol:
                    break
                step = subproblem(g, H, radius)
                trial = f(x + step)
                rho = -np.inf
                if np.isfinite(trial):
                    rho = (f(x) - trial) / (-g @ step - step @ H @ step / 2)
                if rho > ETA:
                    x = x + step
                track.append(x.copy())
                if rho < 0.25:
                    radius = np.linalg.norm(step) / 4
                elif rho > 0.75 and np.linalg.norm(step) > 0.99 * radius:
                    radius *= 2
                if radius < MIN_RADIUS:
                    print("trust region collapsed")
                    break
            return track
        """,
    ),
    (
        "trust_region",
        "wrong",
        "tests for the boundary with ==, so rounding often keeps the radius from growing",
        """
        def trust_region(f, grad, hess, x0, subproblem, radius, tol, max_iter):
            x, Delta = np.array(x0, dtype=float), radius
            points = [x]
            while np.linalg.norm(grad(x)) > tol and len(points) < max_iter + 1:
                g, B = grad(x), hess(x)
                m = lambda p: g @ p + 0.5 * (p @ B @ p)
                p = subproblem(g, B, Delta)
                f_new = f(x + p)
                rho = (f(x) - f_new) / -m(p) if f_new < np.inf else -np.inf
                if rho < 0.25:
                    Delta = np.linalg.norm(p) / 4
                else:
                    if rho > 0.75 and np.linalg.norm(p) == Delta:
                        Delta = 2 * Delta
                x = x + p if rho > 0.1 else x
                points.append(x)
            return points
        """,
    ),
]
