"""Pal's printed formulas, blends and masses, recomputed."""

from itertools import combinations, product

import numpy as np
import pandas as pd

from statpapers.methods.mixture import regions, scheffe
from statpapers.methods.mixture.criteria import Criterion, Design
from statpapers.methods.mixture.optimal import optimal_design
from statpapers.notebook import Audit, Study, formula, holds
from statpapers.papers.mixture_designs import shapes

R2, R3, R6 = np.sqrt([2, 3, 6]).tolist()
OCTAGON = np.vstack([[[-1, 0], [1, 0], [0, -1], [0, 1]], shapes.corners(2)[[0, 2, 1, 3]] / R2, [0, 0]])
SIDE = 0.3 * 0.75  # h times c for the square; no mass depends on it


def run(study: Study) -> None:
    for part in (models, linear_on_ball, composite, inner_simplex, square_masses, cuboid):
        study.audit(part)


def models(audit: Audit) -> None:
    """Sections 1 and 2: whether each model, as printed, spans the polynomials that it stands for."""
    x = scheffe.lattice(3, 12)
    up_to = {degree: _monomials(x, degree) for degree in (1, 2, 3)}
    special = scheffe.basis(x, "special_cubic")
    differences = [a - b for a, b in combinations(x.T, 2)]
    spans = {
        "linear": (scheffe.basis(x, "linear"), up_to[1]),
        "quadratic": (scheffe.basis(x, "quadratic"), up_to[2]),
        "special cubic": (special, np.column_stack([up_to[2], x.prod(axis=1)])),
        "full cubic": (np.column_stack([special, *differences]), up_to[3]),
        "Kronecker form (Section 3)": (np.array([np.kron(blend, blend) for blend in x]), up_to[2]),
    }
    ranks, checks = {}, {}
    for name, (terms, polynomials) in spans.items():
        has, needs = np.linalg.matrix_rank(terms), np.linalg.matrix_rank(np.hstack([terms, polynomials]))
        ranks[name] = {"As printed": has, "Needed": needs}
        checks[name] = holds(has == needs, f"spans {has} of {needs} dimensions")
    audit.claim("models", checks)
    counted = pd.DataFrame(ranks).T.rename_axis("Model")
    audit.table("full_cubic", "terms", counted, "Independent terms in each model, for three components.")

    pure = regions.bounded(shapes.FIGURE_1["Lower"], shapes.FIGURE_1["Upper"]).contains(np.eye(4)).sum()
    audit.claim("figure1", holds(pure == 0, f"{pure} of the 4 vertices lie within them"))


def _monomials(x: np.ndarray, degree: int) -> np.ndarray:
    """Every product of at most so many proportions, with the constant."""
    factors = [np.ones(len(x)), *x.T]
    return np.column_stack([np.prod(group, axis=0) for group in product(factors, repeat=degree)])


def _certified(goal: Criterion, design: Design) -> bool:
    return goal.certify(design).efficiency > 1 - 1e-5


def linear_on_ball(audit: Audit) -> None:
    """Section 3: Lemma 1 as printed, and the designs that the paper draws from it."""
    rotation = np.vstack([R3 * np.ones(3), shapes.axes(3)])
    audit.claim("rotation", formula(rotation @ rotation.T, np.eye(3), against="the identity matrix"))

    on_disc = [Criterion(shapes.ball(3, 1 / R6), "linear", name) for name in "DAI"]
    huddled, wide = (Design(shapes.blends(level * shapes.corners(2), 1 / R6)) for level in (0.1, 1 / R2))
    efficiency = on_disc[0].efficiency(huddled, wide)
    lemma = holds(_certified(on_disc[0], huddled), f"the factorial at ±0.1 is {efficiency:.1%} D-efficient")
    audit.say("lemma", f"With k = 2, {lemma.evidence}, though its DᵀD is 0.04 times the identity.")

    factorials = []
    for k, name in product((1, 2, 3), "DA"):
        design = Design(shapes.blends(shapes.corners(k) / np.sqrt(k), 0.2))
        factorials.append(_certified(Criterion(shapes.ball(k + 1, 0.2), "linear", name), design))
    triangles = []
    for goal, turn in product(on_disc, (0.3, 1)):
        triangles.append(_certified(goal, Design(shapes.blends(shapes.ring(3, turn), 1 / R6))))
    checks = {
        "as printed": lemma,
        "factorial": holds(all(factorials), "certified D- and A-optimal for k = 1, 2, 3"),
        "triangles": holds(all(triangles), "two turned triangles certified D-, A- and I-optimal"),
    }
    audit.claim("lemma1", checks)
    _first_order_blends(audit)
    passed = sum(factorials + triangles)
    audit.conclude(
        "ball_linear",
        supported=all(factorials + triangles),
        fully=lemma.agrees,
        value=efficiency,
        reason=f"The paper's own designs are optimal in {passed} of {len(factorials + triangles)} checks. "
        f"But the rule as printed also admits runs huddled near the centre, with {efficiency:.0%} of the "
        "best design's efficiency. It needs the runs to lie on the boundary, and to average to the centre.",
    )


def _first_order_blends(audit: Audit) -> None:
    axial = shapes.blends(np.array([[R3, 1], [-R3, 1], [0, -2]]) / 2, 1 / R6)
    stated = np.array([[1, 1, 4], [4, 1, 1], [1, 4, 1]]) / 6
    checks = {"q = 3, h = 1/√6": formula(stated, axial, against="the inverse map")}
    pairs = {"1/√3": (1 / R3, (R3 + R2) / (2 * R3)), "1/2": (1 / 2, (R2 + 1) / (2 * R2)), "1/√2": (1 / R2, 1)}
    for label, (h, share) in pairs.items():
        found = optimal_design(Criterion(shapes.ball(2, h), "linear"))
        checks[f"q = 2, h = {label}"] = formula(
            [share, 1 - share, 1 - share, share, 0.5, 0.5],
            np.append(found.points, found.weights),
            against="the numerical optimum",
        )
    audit.claim("first_order", checks)


def _compare_blends(audit: Audit, key: str, stated: np.ndarray, mapped: np.ndarray) -> pd.DataFrame:
    """Check printed blends against those from the paper's own map, and set them side by side."""
    labels = audit.printed(key).index
    checks = [formula(a, b, against="the inverse map") for a, b in zip(stated, mapped, strict=True)]
    audit.claim(key, dict(zip(labels, checks, strict=True)))
    columns = [f"{side} {x}" for side, x in product(("Printed", "Mapped"), ("x₁", "x₂", "x₃"))]
    both = pd.DataFrame(np.hstack([stated, mapped]), labels, columns).rename_axis("Point")
    both.insert(3, "Printed sum", stated.sum(axis=1))
    return both


def _octagon(alpha: float) -> Design:
    """The central composite design on the largest disc, with the mass alpha on the circle."""
    return Design(shapes.blends(OCTAGON, 1 / R6), [alpha / 8] * 8 + [1 - alpha])


def composite(audit: Audit) -> None:
    """Section 3: the nine blends of Figure 4, the recipe for composite designs, and Theorem 1."""
    a, b, c = 1 / (2 * R6), 1 / (6 * R2), 1 / (2 * R3)
    stars = [[c, 0, -c], [-c, 0, c], [-1 / 6, 1 / 3, -1 / 6], [1 / 6, -1 / 3, 1 / 6]]
    cube = [[a - b, 2 * b, -a - b], [-a - b, 2 * b, a - b], [a + b, -2 * b, -a + b], [-a + b, 2 * b, a - b]]
    stated, nine = 1 / 3 + np.array([*stars, *cube, [0, 0, 0]]), shapes.blends(OCTAGON, 1 / R6)
    both = _compare_blends(audit, "figure4", stated, nine)
    audit.table("point_8", "figure4", both, "The blends of Figure 4, for h = 1/√6.", digits=3)
    on_edge = int((nine.min(axis=1) < 1e-9).sum())
    audit.claim("figure4_counts", {"inside the simplex": len(nine) - on_edge, "on an edge": on_edge})

    half = shapes.corners(5)[shapes.corners(5).prod(axis=1) == 1]
    groups = [list(group) for size in range(1, 5) for group in combinations(range(5), size)]
    balanced = sum(half[:, group].prod(axis=1).sum() == 0 for group in groups)
    moments = np.array([_fourth_moments(cube) for cube in (*map(shapes.corners, (2, 3, 4)), half)])
    larger, better = _against_random_designs(100)
    checks = {
        "replications": formula(*moments.T, against="invariance under rotation"),
        "fractions": holds(
            balanced < len(groups), f"16 of the 32 runs balance {balanced} of the {len(groups)} products"
        ),
        "Theorem 1 (i)": holds(larger == 100, f"true of {larger} of 100 random designs"),
        "Theorem 1 (ii)": holds(better == 100, f"true of {better} of 100 random designs, for D and I"),
        "radius for Figure 4": formula(shapes.blends(OCTAGON[0], R6), stated[0], against="point (1)"),
    }
    audit.claim("composite", checks)

    alphas = _best_alphas()
    audit.result("alpha", alphas)
    certificate = alphas.loc[["D", "I"], "Certified efficiency of the CCD"].min()
    audit.conclude(
        "ball_quadratic",
        supported=larger == better == 100 and certificate > 0.9999,
        value=certificate,
        reason=f"For three ingredients, such a design beats {better} of 100 random rivals. With the right "
        f"share of runs at the centre, its certified efficiency is {certificate:.2%}, both for estimating "
        "the model and for predicting from it.",
    )


def _fourth_moments(cube: np.ndarray) -> np.ndarray:
    """The means of v₁⁴ and 3v₁²v₂² under the printed replications. Rotation needs them to be equal."""
    k = cube.shape[1]
    v = np.vstack([cube / np.sqrt(k), np.eye(k), -np.eye(k)])
    counts = [k**2] * len(cube) + [len(cube)] * 2 * k
    return np.average([v[:, 0] ** 4, 3 * (v[:, 0] * v[:, 1]) ** 2], axis=1, weights=counts)


def _information(design: Design) -> np.ndarray:
    terms = scheffe.basis(design.points, "quadratic")
    return terms.T * design.weights @ terms


def _against_random_designs(trials: int) -> tuple[int, int]:
    """How often the octagon has more information than a rival averaged over rotations, and a lower loss."""
    rng = np.random.default_rng(0)
    goals = [Criterion(shapes.ball(3, 1 / R6), "quadratic", name) for name in "DI"]
    larger = better = 0
    for _ in range(trials):
        points = np.sqrt(rng.random(10)) * np.exp(2j * np.pi * rng.random(10))  # v as complex numbers
        masses = rng.dirichlet(np.ones(10))
        turned = np.outer(np.exp(2j * np.pi * np.arange(5) / 5), points).ravel()
        blends = shapes.blends(np.column_stack([turned.real, turned.imag]), 1 / R6)
        rival, averaged = Design(blends[:10], masses), Design(blends, np.tile(masses, 5))
        octagon = _octagon(masses @ np.abs(points) ** 2)
        larger += int(np.linalg.eigvalsh(_information(octagon) - _information(averaged)).min() > -1e-12)
        better += all(goal.loss(octagon) < goal.loss(rival) for goal in goals)
    return larger, better


def _best_alphas() -> pd.DataFrame:
    """The mass on the circle in each numerical optimum, and the octagon's certificate with that mass."""
    rows = {}
    for name in "DAI":
        goal = Criterion(shapes.ball(3, 1 / R6), "quadratic", name)
        found = optimal_design(goal)
        alpha = found.weights @ (6 * ((found.points - 1 / 3) ** 2).sum(axis=1))
        rows[name] = {"α": alpha, "Certified efficiency of the CCD": goal.certify(_octagon(alpha)).efficiency}
    return pd.DataFrame(rows).T.rename_axis("Criterion")


def inner_simplex(audit: Audit) -> None:
    """Section 4, with h = 0.4: the bounds, the blends of Figures 5 and 6, and their optimality."""
    h = 0.4
    z = np.vstack([np.eye(3), (1 - np.eye(3)[::-1]) / 2])
    six = 1 / 3 + (z - 1 / 3) * 3 * h / 2
    figure5 = 1 / 3 + np.where(np.eye(3), 4 / (9 * h), -2 / (9 * h))
    both = _compare_blends(audit, "figure5", figure5, six[:3])
    audit.table("figure_5", "figure5", both, f"The blends of Figure 5, for h = {h}.", digits=3)
    figure6 = 1 / 3 + np.vstack([np.where(np.eye(3), h, -h / 2), np.where(np.eye(3)[::-1], -h / 2, h / 4)])
    audit.result("figure6", _compare_blends(audit, "figure6", figure6, six))

    optima = _simplex_masses(z)
    audit.table("six_points", "simplex_masses", optima, "Optimal masses on the whole simplex.", digits=4)
    inner = regions.bounded(np.full(3, 1 / 3 - h / 2))
    as_printed = regions.bounded(np.full(3, 1 / 3 - h / 2), 1 / 3 + h / 2)
    reach = 1 / 3 + 2 / (3 * h) * (as_printed.candidates.max() - 1 / 3)
    linear = all(_certified(Criterion(inner, "linear", name), Design(six[:3])) for name in "DAI")
    centroid = optima.at["I", "Centroid"]
    checks = {
        "bounds": holds(reach > 1 - 1e-6, f"no z exceeds {reach:.3f}"),
        "linear model": holds(linear, "certified D-, A- and I-optimal"),
        "quadratic model": holds(
            centroid == 0, f"the I-optimal design has mass {centroid:.4f} at the centroid"
        ),
    }
    audit.claim("inner", checks)
    audit.conclude(
        "inner_simplex",
        supported=linear and _certified(Criterion(inner), Design(six)),
        fully=optima["Centroid"].max() == 0,
        value=optima["Centroid"].max(),
        reason="Once a misprinted bound is mended, the corners are optimal for the linear model, and the six "
        f"blends for estimating the quadratic one. But the best design for prediction puts {centroid:.1%} of "
        f"its runs at the centre; the six blends reach {optima.iloc[-1, -1]:.1%} of its efficiency.",
    )


def _simplex_masses(six: np.ndarray) -> pd.DataFrame:
    """Each criterion's masses for the quadratic model, and the best that these six blends can do."""
    rows = {}
    for name in "DAI":
        goal = Criterion(regions.bounded([0, 0, 0]), "quadratic", name)
        found = optimal_design(goal)
        ingredients = (found.points > 1e-6).sum(axis=1)
        masses = pd.Series(found.weights).groupby(ingredients).mean().reindex([1, 2, 3], fill_value=0)
        rivals = [Design(six, [share] * 3 + [1 - share] * 3) for share in np.linspace(0.3, 0.6, 61)]
        rows[name] = [*masses, max(goal.efficiency(rival, found) for rival in rivals)]
    columns = ["Each vertex", "Each edge midpoint", "Centroid", "Best efficiency on the six"]
    return pd.DataFrame(rows, columns).T.rename_axis("Criterion")


def square_masses(audit: Audit) -> None:
    """Section 5: the nine blends on the square, and their D-optimal masses."""
    middles = [[-R3, 0, R3], [R3, 0, -R3], [-1, -2, 1], [1, 2, -1]]
    corners = [[R3 - 1, 2, -R3 - 1], [R3 + 1, -2, 1 - R3], [-R3 - 1, 2, R3 - 1], [1 - R3, -2, R3 + 1]]
    stated = 1 / 3 + SIDE * np.array([[0, 0, 0], *middles, *corners]) / R6
    nine = shapes.blends(shapes.grid(), SIDE)
    both = _compare_blends(audit, "square_points", stated, nine)
    audit.table("midpoints", "square_points", both, "The blends on the square, for hc = 0.225.", digits=3)

    goal = Criterion(shapes.square(3, SIDE))
    best = optimal_design(goal)
    kind = (np.abs((best.points - 1 / 3) @ shapes.axes(3).T) > SIDE / 2).sum(axis=1)
    centre, edge, corner = pd.Series(best.weights).groupby(kind).mean()
    at_centre = holds(centre < 5e-5, f"mass {centre:.4f}")
    audit.claim("masses", {"centre": at_centre, "each edge midpoint": edge, "each corner": corner})

    hollow = optimal_design(Criterion(regions.listed(nine[1:])))
    choices = {
        "Printed": [0, *audit.printed("masses").iloc[1:]],
        "Optimal": [centre, edge, corner],
        "Best without the centre": [0, *hollow.weights[[1, 0]]],
    }
    columns = {}
    for name, masses in choices.items():
        design = Design(nine, np.repeat(masses, [1, 4, 4]))
        columns[name] = [*masses, 6 * goal.certify(design).peak, goal.efficiency(design, best)]
    rows = ["Centre", "Each edge midpoint", "Each corner", "Peak of f′M⁻¹f (6 if optimal)", "D-efficiency"]
    table = pd.DataFrame(columns, rows, dtype=float).rename_axis("Quantity")
    audit.table("masses", "masses", table, "Three sets of masses on the square.", digits=4)
    efficiency = table.at["D-efficiency", "Printed"]
    audit.conclude(
        "square",
        supported=efficiency > 0.999,
        value=efficiency,
        reason=f"These are the right nine places, but the best design gives {centre:.2%} of the runs to "
        f"the centre, {edge:.2%} to each edge midpoint and {corner:.2%} to each corner. It learns as much "
        f"from {100 * efficiency:.0f} runs as the printed design does from 100. The paper is a review, "
        "and we have not seen the article from which it takes this design.",
    )


def cuboid(audit: Audit) -> None:
    """Section 5: the limit c*, the linear designs, Theorem 2, and the square within the cuboid."""
    limits = _distances()
    audit.table("c_star", "c_star", limits, "The distance to the nearest face of the simplex.", digits=4)
    sticks_out = np.abs(shapes.blends(shapes.corners(2), limits["c* as printed"].iloc[1]) - 1 / 3).max()

    hexagon = Criterion(regions.bounded(np.full(3, 1 / 3 - 0.3), 1 / 3 + 0.3))
    widest = 0.3 / np.abs(shapes.axes(3)).sum(axis=0).max()
    kept = hexagon.efficiency(optimal_design(Criterion(shapes.square(3, widest))), optimal_design(hexagon))

    ends, four = (optimal_design(Criterion(shapes.square(q, SIDE), "linear")) for q in (2, 3))
    stated_ends = [*(0.5 + SIDE / R2 * np.array([1, -1, -1, 1])), 0.5, 0.5]
    stated_four = np.append(shapes.blends(shapes.corners(2)[[1, 0, 3, 2]], SIDE), [0.25] * 4)
    optimum, on_lattice = "the numerical optimum", [_on_lattice(3), _on_lattice(4)]
    checks = {
        "distance to the boundary": formula(
            limits["c* as printed"], limits["Distance"], against="least squares"
        ),
        "linear model, q = 2": formula(stated_ends, np.append(ends.points, ends.weights), against=optimum),
        "linear model, q = 3": formula(stated_four, np.append(four.points, four.weights), against=optimum),
        "Theorem 2": holds(all(on_lattice), "true of the numerical optima for q = 3 and 4"),
        "position": holds(
            sticks_out <= 1, f"at h = 0.2 and c = c*, a corner has |xᵢ − xᵢ₀| = {sticks_out:.2f} h"
        ),
        "optimality": holds(
            kept > 1 - 1e-5, f"the D-efficiency is at most {kept:.2f} for the quadratic model"
        ),
    }
    audit.claim("cuboid", checks)
    agree = [checks[f"linear model, q = {q}"].agrees for q in (2, 3)] + on_lattice
    audit.conclude(
        "square_places",
        supported=any(agree),
        fully=all(agree),
        value=sum(agree),
        reason=f"A numerical search agrees in {sum(agree)} of {len(agree)} cases: the linear model with "
        "two and three ingredients, and the quadratic one with three and four. We take the square itself as "
        "the region. Limits on each ingredient allow a hexagon, which has other optimal designs.",
    )


def _on_lattice(components: int) -> bool:
    """Whether the quadratic model's D-optimal design on the cube has only the coordinates 0 and ±1."""
    best = optimal_design(Criterion(shapes.square(components, 0.12)))
    v = (best.points - 1 / components) @ shapes.axes(components).T / 0.12
    return np.allclose(v, v.round(), atol=1e-3)


def _distances() -> pd.DataFrame:
    """c* with either sign, and the shortest move, in units of hᵢ, that takes one proportion to zero."""
    rows = {}
    for h in np.array([[0.3, 0.3, 0.3], [0.2, 0.2, 0.2], [0.2, 0.25, 0.3]]):
        by_sign = [np.sqrt(1 / h**2 + sign / (h @ h - h**2)).min() / 3 for sign in (-1, 1)]
        moves = [np.linalg.lstsq(np.vstack([h, face]), [0, -1 / 3 / (h @ face)])[0] for face in np.eye(3)]
        rows[", ".join(map(str, h))] = [*by_sign, np.linalg.norm(moves, axis=1).min()]
    return pd.DataFrame(rows, ["c* as printed", "With a plus sign", "Distance"]).T.rename_axis("h₁, h₂, h₃")
