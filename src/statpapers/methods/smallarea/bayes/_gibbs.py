"""The conditional updates that all the Scott-Smith models share.

A stratum's mean is theta + structured effect + cluster centre + own effect, and a model switches the
last two on or off. Given which units are outliers, all four are jointly normal. So the parameters of
their priors are updated with them integrated out, and they are then drawn in one block.

Every update is conjugate or a slice on a fixed interval, so rounding differences between processors
die out. All compiled code is in this file because numba renews its cache only when the file of the
calling function changes.
"""

import math

import numpy as np

from statpapers.methods._compiled import compiled, inner
from statpapers.methods.smallarea.bayes._layout import Problem, Record, State

# Positions in `State.values`.
THETA, SIGMA2, P, GAMMA, RHO, PSI, RHO_OWN, Q, GAMMA_OWN, RHO_CENTRES, DELTA1, DELTA2 = range(12)
NORMAL, MIXTURE, PITMAN_YOR = range(3)


@inner
def _odds(rho: float) -> float:
    return rho / (1 - rho)


@inner
def _exp(x: float) -> float:
    """exp(x / 1024) by its series, squared ten times. Unlike `math.exp`, it runs on several x at once.

    The relative error is below 1e-12 for |x| < 20 and 1e-9 for |x| < 60, and x is cut off at 600.
    """
    z = (-600.0 if x < -600 else 600.0 if x > 600 else x) / 1024
    power = 1 + z * (1 + z * (1 / 2 + z * (1 / 6 + z * (1 / 24 + z * (1 / 120 + z * (1 / 720))))))
    for _ in range(10):
        power *= power
    return power


@inner
def _own_variances(chain: Record) -> tuple[float, float]:
    """The variance of a stratum's own effect over sigma2, if its label is 0 and if it is not."""
    wide = _odds(chain.rho_own)
    return wide * (chain.gamma_own if chain.effects == MIXTURE else 1.0), wide


@inner
def _count_labels(chain: Record, strata: np.ndarray, labels: np.ndarray) -> None:
    """Count each label's strata, and give each occupied cluster a row of the factor."""
    for s in range(len(labels)):
        labels[s].count = 0
    for g in range(chain.size):
        labels[strata[g].label].count += 1
    unknowns = len(strata) + 1
    for s in range(len(labels)):
        occupied = chain.effects == PITMAN_YOR and labels[s].count > 0
        labels[s].row = unknowns if occupied else 0
        unknowns += occupied
    chain.unknowns = unknowns
    for g in range(chain.size):
        strata[g].row = labels[strata[g].label].row


@inner
def _factorize_centres(chain: Record, strata: np.ndarray, factor: np.ndarray) -> float:
    """The last part of `_factorize`: the occupied centres' rows, and what they add to the log likelihood."""
    size, solved, total = chain.size, np.uint64(len(factor) - 1), 0.0
    tightness = 1 / _odds(chain.rho_centres)
    for row in range(np.uint64(len(strata) + 1), chain.unknowns):
        pivot, with_theta, rest = tightness, 0.0, 0.0
        for g in range(size):
            stratum = strata[g]
            entry = precision = stratum.precision * (stratum.row == row)
            for h in range(stratum.first, g):
                entry -= factor[row, h] * (factor[g, h] * factor[h, h])
            factor[row, g] = entry
            multiple = entry * factor[g, g]
            pivot += precision - multiple * entry
            with_theta += precision - multiple * factor[size, g]
            rest += precision * stratum.mean - multiple * factor[solved, g]
        for column in range(size, row):
            entry = with_theta
            if column > size:
                entry = 0.0
                for k in range(column):
                    entry -= factor[row, k] * factor[column, k] * factor[k, k]
            factor[row, column] = entry
            multiple = entry * factor[column, column]
            pivot -= multiple * entry
            rest -= multiple * factor[solved, column]
        if not pivot > 0:
            return -math.inf
        factor[row, row], factor[solved, row] = 1 / pivot, rest
        total += math.log(tightness / pivot) + rest * rest / (pivot * chain.sigma2)
    return total / 2


@inner
def _factorize(chain: Record, strata: np.ndarray, links: np.ndarray, factor: np.ndarray) -> float:
    """The log likelihood of the stratum means with theta and all effects integrated out.

    The precision of (structured effects, theta, occupied centres) is U D U' with D diagonal, and U lower
    triangular with the diagonal inv(D). `factor` gets U below its diagonal and D on it. Its last row gets
    U' times the conditional mean.
    """
    size, solved = chain.size, np.uint64(len(factor) - 1)
    tightness, psi = 1 / _odds(chain.rho), chain.psi
    narrow, wide = _own_variances(chain)
    theta_pivot, theta_rest = chain.sigma2 * chain.theta_precision, 0.0
    log_determinant, determinant, squares = 0.0, 1.0, 0.0
    for g in range(size):
        stratum = strata[g]
        precision = stratum.precision = 1 / (stratum.noise + (wide if stratum.label else narrow))
        first, pivot = stratum.first, tightness * stratum.degree + precision
        with_theta, rest = precision, precision * stratum.mean
        for h in range(first, g):
            entry = -psi * tightness * links[g, h]
            for k in range(first, h):
                entry -= factor[g, k] * factor[h, k] * factor[k, k]
            factor[g, h] = entry
            multiple = entry * factor[h, h]
            pivot -= multiple * entry
            with_theta -= multiple * factor[size, h]
            rest -= multiple * factor[solved, h]
        if not pivot > 0:
            return -math.inf
        inverse = 1 / pivot
        factor[g, g], factor[size, g], factor[solved, g] = inverse, with_theta, rest
        theta_pivot += precision - with_theta * with_theta * inverse
        theta_rest += precision * stratum.mean - with_theta * rest * inverse
        squares += precision * stratum.mean * stratum.mean - rest * rest * inverse
        determinant *= precision * tightness * (1 - psi * stratum.eigenvalue) * inverse
        if not 1e-100 < determinant < 1e100:  # logarithms are slow, so take one only to stay in range
            log_determinant += math.log(determinant)
            determinant = 1.0
    if not theta_pivot > 0:
        return -math.inf
    factor[size, size], factor[solved, size] = 1 / theta_pivot, theta_rest
    squares -= theta_rest * theta_rest / theta_pivot
    log_determinant += math.log(determinant / theta_pivot)
    return (log_determinant - squares / chain.sigma2) / 2 + _factorize_centres(chain, strata, factor)


@inner
def _draw_effects(
    chain: Record,
    strata: np.ndarray,
    labels: np.ndarray,
    links: np.ndarray,
    factor: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Theta, every effect and so the stratum means, in one block. `factor` must be up to date."""
    size, sigma, drawn = chain.size, math.sqrt(chain.sigma2), factor[-1]
    for row in range(chain.unknowns):
        drawn[row] += sigma / math.sqrt(factor[row, row]) * rng.standard_normal()
    for done in range(chain.unknowns):  # from the last row up
        row = chain.unknowns - done - np.uint64(1)
        drawn[row] *= factor[row, row]
        for column in range(strata[row].first if row < size else np.uint64(0), row):
            drawn[column] -= factor[row, column] * drawn[row]
    chain.theta, squares = drawn[size], 0.0
    for s in range(len(labels)):
        label = labels[s]
        if label.row:
            label.centre = drawn[label.row]
            squares += label.centre * label.centre / _odds(chain.rho_centres)
    narrow, wide = _own_variances(chain)
    tightness = 1 / _odds(chain.rho)
    for g in range(size):
        stratum = strata[g]
        stratum.structured = drawn[g]
        pull = stratum.degree * drawn[g]
        for h in range(stratum.first, g):
            pull -= 2 * chain.psi * links[g, h] * drawn[h]
        squares += pull * drawn[g] * tightness
        stratum.mu = chain.theta + drawn[g] + labels[stratum.label].centre
        if chain.effects != NORMAL:
            variance = wide if stratum.label else narrow
            share = variance * stratum.precision
            own = share * (stratum.mean - stratum.mu)
            own += sigma * math.sqrt(share * stratum.noise) * rng.standard_normal()
            stratum.mu += own
            squares += own * own / variance
    chain.effect_squares = squares
    chain.effect_count = np.int64(chain.unknowns) - 1 + (len(strata) if chain.effects != NORMAL else 0)


@inner
def _draw_outliers(
    chain: Record,
    strata: np.ndarray,
    y: np.ndarray,
    weights: np.ndarray,
    wide: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Set `wide` to 1 for the units that come from the wide component, and to 0 for the others."""
    centres = odds = wide  # each stage overwrites the one before
    for g in range(chain.size):
        mu = strata[g].mu
        for j in range(strata[g].start, strata[g].stop):
            centres[j] = mu
    prior_odds = _odds(chain.p) * math.sqrt(chain.gamma)
    slope = (1 / chain.gamma - 1) / (2 * chain.sigma2)
    for j in range(len(y)):  # one long loop without calls, so that it takes several units at a time
        miss = y[j] - centres[j]
        odds[j] = prior_odds * _exp(slope * weights[j] * miss * miss)
    for j in range(len(y)):
        wide[j] = rng.random() * (1 + odds[j]) > 1


@inner
def _sum_units(
    chain: Record, strata: np.ndarray, y: np.ndarray, weights: np.ndarray, wide: np.ndarray
) -> None:
    """The sums over each component, which are all that the other updates need of the units."""
    outliers = narrow_squares = wide_squares = 0.0
    for g in range(chain.size):
        stratum = strata[g]
        narrow_weight = narrow_sum = wide_weight = wide_sum = 0.0
        for j in range(stratum.start, stratum.stop):
            square = (y[j] - stratum.mu) * (y[j] - stratum.mu)
            as_wide = wide[j] * weights[j]
            as_narrow = weights[j] - as_wide
            outliers += wide[j]
            narrow_squares += as_narrow * square
            narrow_weight += as_narrow
            narrow_sum += as_narrow * y[j]
            wide_squares += as_wide * square
            wide_weight += as_wide
            wide_sum += as_wide * y[j]
        stratum.narrow_weight, stratum.narrow_sum = narrow_weight, narrow_sum
        stratum.wide_weight, stratum.wide_sum = wide_weight, wide_sum
    chain.outliers, chain.narrow_squares, chain.wide_squares = outliers, narrow_squares, wide_squares


@inner
def _sigma2_conditional(chain: Record) -> tuple[float, float]:
    """The shape and scale of an inverse gamma distribution."""
    squares = chain.narrow_squares / chain.gamma + chain.wide_squares + chain.effect_squares
    return chain.shape + (chain.units + chain.effect_count) / 2, chain.scale + squares / 2


@inner
def _draw_sigma2(chain: Record, strata: np.ndarray, rng: np.random.Generator) -> None:
    """Sigma2, after which each stratum's units are pooled into one mean."""
    shape, scale = _sigma2_conditional(chain)
    chain.sigma2 = scale / rng.standard_gamma(shape)
    for g in range(chain.size):
        stratum = strata[g]
        stratum.noise = 1 / (stratum.narrow_weight / chain.gamma + stratum.wide_weight)
        stratum.mean = (stratum.narrow_sum / chain.gamma + stratum.wide_sum) * stratum.noise


@inner
def _stick_prior(chain: Record, label: int) -> tuple[float, float]:
    return 1 - chain.delta1, 1 / _odds(chain.delta2) + label * chain.delta1


@inner
def _log_beta(a: float, b: float) -> float:
    return math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)


@inner
def _log_conditional(which: int, chain: Record, labels: np.ndarray) -> float:
    """The log density of p, gamma, q or a delta at its current value, up to a constant."""
    ordinary = chain.units - chain.outliers
    if which == P:
        return chain.outliers * math.log(chain.p) + ordinary * math.log(1 - chain.p)
    if which == Q:
        return labels[1].count * math.log(chain.q) + labels[0].count * math.log(1 - chain.q)
    if which == GAMMA:  # with sigma2 integrated out
        shape, scale = _sigma2_conditional(chain)
        return -ordinary / 2 * math.log(chain.gamma) - shape * math.log(scale)
    total, beyond = 0.0, len(labels) - 1  # with the sticks integrated out
    for s in range(len(labels) - 2):
        if not beyond:
            break
        a, b = _stick_prior(chain, s)
        beyond -= labels[s].count
        total += _log_beta(a + labels[s].count, b + beyond) - _log_beta(a, b)
    return total


@inner
def _draw_label_prior(chain: Record, labels: np.ndarray, rng: np.random.Generator) -> int:
    """Each label's probability and each empty cluster's centre. Returns the number of labels."""
    if chain.effects == MIXTURE:
        labels[0].prior, labels[1].prior = 1 - chain.q, chain.q
        return 2
    size = len(labels) - 1
    spread = math.sqrt(_odds(chain.rho_centres) * chain.sigma2)
    left, beyond = 1.0, size
    for s in range(size):
        label = labels[s]
        a, b = _stick_prior(chain, s)
        beyond -= label.count
        taken = rng.standard_gamma(a + label.count)
        rest = rng.standard_gamma(b + beyond) if s < size - 1 else 0.0
        label.prior, left = left * taken / (taken + rest), left * rest / (taken + rest)
        if not label.count:
            label.centre = spread * rng.standard_normal()
    return size


@inner
def _draw_labels(
    chain: Record,
    strata: np.ndarray,
    labels: np.ndarray,
    options: int,
    links: np.ndarray,
    running: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Each stratum's label and structured effect together, with its own effect integrated out."""
    own_narrow, own_wide = _own_variances(chain)
    for g in range(chain.size):
        stratum = strata[g]
        expected, spread = 0.0, _odds(chain.rho) / stratum.degree
        for h in range(stratum.first, stratum.beyond):
            expected += links[g, h] * strata[h].structured
        expected *= chain.psi / stratum.degree
        gap, best, total = stratum.mean - chain.theta - expected, -math.inf, 0.0
        narrow, wide = spread + stratum.noise + own_narrow, spread + stratum.noise + own_wide
        narrow_bonus = math.log(wide / narrow) / 2
        narrow_slope, wide_slope = 1 / (2 * chain.sigma2 * narrow), 1 / (2 * chain.sigma2 * wide)
        for s in range(options):
            miss = gap - labels[s].centre
            score = -miss * miss * wide_slope if s else narrow_bonus - miss * miss * narrow_slope
            running[s] = score
            if labels[s].prior > 0 and score > best:
                best = score
        for s in range(options):
            running[s] = _exp(running[s] - best)
        for s in range(options):
            total += labels[s].prior * running[s]
            running[s] = total
        label, target = 0, total * rng.random()
        while label < options - 1 and running[label] <= target:
            label += 1
        stratum.label, share = label, spread / (wide if label else narrow)
        stratum.structured = expected + share * (gap - labels[label].centre)
        stratum.structured += math.sqrt(chain.sigma2 * spread * (1 - share)) * rng.standard_normal()


@inner
def _slice(
    which: int,
    bounds: np.ndarray,
    values: np.ndarray,
    chain: Record,
    strata: np.ndarray,
    labels: np.ndarray,
    links: np.ndarray,
    factor: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Neal's (2003) slice update, shrinking from the prior's whole interval.

    The parameters of the effects' prior share one likelihood. Their updates expect `chain.likelihood`
    and `factor` to be up to date, and leave them so.
    """
    of_effects = RHO <= which < DELTA1 and which != Q
    current, low, high = values[which], bounds[which, 0], bounds[which, 1]
    density = chain.likelihood if of_effects else _log_conditional(which, chain, labels)
    level = density + math.log(1 - rng.random())
    while True:
        exhausted = high - low <= 1e-15
        values[which] = current if exhausted else low + (high - low) * rng.random()
        if of_effects:
            density = chain.likelihood = _factorize(chain, strata, links, factor)
        else:
            density = _log_conditional(which, chain, labels)
        if density > level or exhausted:
            return
        if values[which] < current:
            low = values[which]
        else:
            high = values[which]


@compiled
def run(
    problem: Problem, state: State, warmup: int, means: np.ndarray, kept: np.ndarray, rng: np.random.Generator
) -> None:
    """Run one chain. Each sweep past the warm-up fills a row of `means`, and one of `kept` parameters."""
    links, free, bounds = problem.links, problem.free, problem.bounds
    chain, values = state.chain[0], state.values
    strata, labels, factor = state.strata, state.labels, state.factor
    _count_labels(chain, strata, labels)
    for sweep in range(-warmup, len(means)):
        if free[P]:
            _draw_outliers(chain, strata, problem.y, problem.weights, state.wide, rng)
        _sum_units(chain, strata, problem.y, problem.weights, state.wide)
        for which in range(P, RHO):
            if free[which]:
                _slice(which, bounds, values, chain, strata, labels, links, factor, rng)
        _draw_sigma2(chain, strata, rng)
        if chain.effects != NORMAL:
            options = _draw_label_prior(chain, labels, rng)
            _draw_labels(chain, strata, labels, options, links, state.running, rng)
            _count_labels(chain, strata, labels)
        chain.likelihood = _factorize(chain, strata, links, factor)
        for which in range(RHO, len(values)):
            if free[which]:
                _slice(which, bounds, values, chain, strata, labels, links, factor, rng)
        _draw_effects(chain, strata, labels, links, factor, rng)
        if sweep >= 0:
            for g in range(chain.size):
                means[sweep, g] = strata[g].mu
            for which in range(len(values)):
                kept[sweep, which] = values[which]
