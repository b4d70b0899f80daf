"""Singhi's statements about planes, nets and rings, tried on small cases."""

from collections.abc import Callable
from itertools import combinations, islice, permutations, product
from math import comb

import numpy as np
import pandas as pd

from statpapers.methods.blocks import balance, geometries, pairwise, rings
from statpapers.methods.blocks.planes import Plane
from statpapers.methods.montecarlo import Simulated, proportion
from statpapers.notebook import Audit, holds
from statpapers.papers.planes_designs import squares, tables
from statpapers.papers.planes_designs.counting import always, bibd, counted, overlaps, without_first

ORDERS = (2, 3, 4, 5, 7, 8, 9)


def field_planes(audit: Audit) -> None:
    """Section 2 and Example 5: the planes over the seven smallest fields."""
    fields = [rings.field(order) for order in ORDERS]
    lines = [geometries.projective_plane(ring).tolist() for ring in fields]
    index, columns = pd.Index(ORDERS, name="Order"), ["v", "b", "r", "k", "λ"]
    affine = pd.DataFrame([bibd(geometries.affine_plane(ring)) for ring in fields], index, columns)
    projective = pd.DataFrame([bibd(plane) for plane in lines], index, columns)
    both = pd.DataFrame({"Affine plane": _joined(affine), "Projective plane": _joined(projective)})
    audit.result("planes", both)

    n = np.array(ORDERS)[:, None]
    frames = [Plane(plane).is_quadrangle([0, 1, q, q + 1]) for q, plane in zip(ORDERS, lines, strict=True)]
    checks = {
        "(A)": counted(1, projective["λ"]),
        "(B)": always((overlaps(plane) == {1} for plane in lines), "planes"),
        "(C)": always(frames, "planes"),
        "(D)": counted(n + 1, projective[["k"]]),
        "(E)": counted(n + 1, projective[["r"]]),
        "(F)": counted(n**2 + n + 1, projective[["v", "b"]]),
    }
    audit.claim("projective", checks)

    stated = np.hstack([n**2, n**2 + n, n + 1, n, n**0])
    classes = [geometries.net(ring, ring.order + 1).reshape(ring.order + 1, -1) for ring in fields]
    checks = {
        "from a projective plane": counted(stated, [bibd(without_first(plane)) for plane in lines]),
        "Example 3(a)": counted(stated[:, 2:], affine[["r", "k", "λ"]]),
        "size": counted(stated[:, :2], affine[["v", "b"]]),
        "parallel classes": always(((np.sort(c) == np.arange(c.shape[1])).all() for c in classes), "planes"),
    }
    audit.claim("affine", checks)
    symmetric = np.hstack([n**2 + n + 1, n**2 + n + 1, n + 1, n + 1, n**0])
    as_designs = {
        "projective plane": counted(symmetric, projective),
        "affine plane": counted(stated, affine),
    }
    audit.claim("planes_as_designs", as_designs)
    wrong = (affine != stated).any(axis=1).sum() + (projective != symmetric).any(axis=1).sum()
    audit.conclude(
        "planes",
        supported=wrong == 0,
        value=wrong,
        reason=f"We built both kinds of plane for all {len(ORDERS)} fields of up to {ORDERS[-1]} elements, "
        f"and counted their blocks and pairs. The paper's formulas fit {2 * len(ORDERS) - wrong} of the "
        f"{2 * len(ORDERS)}.",
    )


def _joined(counts: pd.DataFrame) -> pd.Series:
    return counts.astype(str).agg(", ".join, axis=1)


def definitions(audit: Audit) -> None:
    """Section 2: Pasch's axiom, the definition of a projective space, and Example 3(c), as printed."""
    spaces = [geometries.space_lines(order) for order in (2, 3)]
    pairs = list(combinations(range(4), 2))  # four points, and no three on a line
    admitted = pairwise.pasch_failure(pairs) is None
    is_plane, from_field = overlaps(pairs) == {1}, min(map(len, pairs)) > 2
    checks = {
        "axiom": always((pairwise.pasch_failure(lines) is None for lines in spaces), "spaces over a field"),
        "definition": holds(
            not admitted or is_plane or from_field,
            f"four points with {len(pairs)} lines of two {'meet' if admitted else 'fail'} the definition",
        ),
    }
    audit.claim("pasch", checks)

    triples = list(product(range(3), repeat=3))
    blocks = {tuple(x for x in triples if np.dot(x, line) % 3 == 0) for line in triples}
    literal, mended = balance.check(blocks, 2), balance.check(geometries.hyperplanes(3, 2), 2)
    evidence = f"{literal.v} points for n = 3, where a plane has {mended.v}"
    audit.claim("triples", holds(literal.parameters == mended.parameters, evidence))
    audit.say("triples", f"With both repairs, the construction gives a 2-{mended.parameters} design.")


def nets(audit: Audit) -> None:
    """Section 2: nets and their Latin squares."""
    shaped, same, full = [], [], []
    for n in (3, 4, 5, 8):
        for r in range(3, n + 2):
            lines = geometries.net(rings.field(n), r).reshape(-1, n).tolist()
            shaped.append(len(lines) == n * r and _is_net(lines))
            same.append(sorted(_net_of(geometries.latin_squares(rings.field(n))[: r - 2])) == sorted(lines))
        full.append(len(balance.coverage(lines, 2)) == comb(n * n, 2))
    cyclic = np.add.outer(range(4), range(4)) % 4
    new_lines = sum(len(set(cyclic[range(4), columns])) == 4 for columns in permutations(range(4)))
    checks = {
        "lines": always(shaped, "nets"),
        "bound": holds(all(full), "n + 1 classes use up every pair of points"),
        "Latin squares": always(same, "nets"),
        "completion": holds(
            new_lines == 0, f"{new_lines} lines can be added to the net of the cyclic square of order 4"
        ),
    }
    audit.claim("nets", checks)


def _net_of(latin: np.ndarray) -> list[list[int]]:
    """The rows, the columns, and the cells of each symbol in each square."""
    grids = [*np.indices(latin[0].shape), *latin]
    return [np.flatnonzero(grid == symbol).tolist() for grid in grids for symbol in range(len(grid))]


def _is_net(lines: list[list[int]]) -> bool:
    return len(set(map(len, lines))) == 1 and max(balance.coverage(lines, 2).values()) == 1


def euler(audit: Audit) -> None:
    """Section 3: orthogonal Latin squares of the orders 2, 6 and 10."""
    tried = {side: squares.with_a_mate(side) for side in range(2, 7)}
    audit.result("mates", pd.DataFrame(tried, ["Squares", "With an orthogonal mate"]).T.rename_axis("Order"))
    checks = {
        "order 10": holds(_is_net(_net_of(squares.order_ten())), "one is built, and its net is checked")
    }
    for side in (2, 6):
        total, mates = tried[side]
        checks[f"order {side}"] = holds(mates == 0, f"{mates} of {total:,} reduced squares have a mate")
    audit.claim("euler", checks)
    audit.conclude(
        "euler",
        supported=all(check.agrees for check in checks.values()),
        value=sum(not check.agrees for check in checks.values()),
        reason=f"A complete search finds {tried[2][1] + tried[6][1]} such pairs of sides 2 and 6. For side "
        "10 we built a pair and checked it. Larger sides were not tried.",
    )


def other_planes(audit: Audit) -> None:
    """Section 2: ternary rings and Desargues's theorem, in the two planes of order 9."""
    rng = np.random.default_rng(0)
    plane = Plane(geometries.projective_plane(rings.nearfield(9)))
    _ternary_rings(audit, [plane.ring(four) for four in _quadrangles(plane, 20, rng)])
    _witness(audit, plane)

    over_fields = {n: Plane(geometries.projective_plane(rings.field(n))) for n in ORDERS}
    in_field, share = _closing_share(over_fields[9], rng).value, _closing_share(plane, rng)
    in_other = share.value
    unbroken = in_field == 1 and all(other.witness_at(0, 1) is None for other in over_fields.values())
    flags = list(product(range(0, 91, 3), [0, 10, 81, 85, 90]))
    agree = [plane.is_transitive(*flag) == (plane.witness_at(*flag) is None) for flag in flags]
    primes: list[bool] = []
    for prime in (over_fields[n] for n in (2, 3, 5, 7)):
        primes += [len(_generated(prime, four)) == len(prime.lines) for four in _quadrangles(prime, 5, rng)]
    checks = {
        "field planes": holds(unbroken, "no random or searched triangles break it"),
        "other planes": holds(
            0 < in_other < 1, f"{in_other:.0%} of random triangles obey it in the nearfield's plane"
        ),
        "Theorem 1": always(agree, "centres and axes, with σ(y) = w"),
        "prime planes": always(primes, "random frames, each of which generates its whole plane"),
    }
    audit.claim("desargues", checks)
    audit.conclude(
        "other_planes",
        supported=unbroken and in_other < 1,
        value=in_other,
        se=share.se,
        turns_at=1,
        reason="We built two planes of 91 points. Of random pairs of triangles whose corners line up with "
        f"one point, {in_field:.0%} obey the theorem in the plane from a field, and {in_other:.0%} in the "
        "other.",
    )


def _quadrangles(plane: Plane, count: int, rng: np.random.Generator) -> list[np.ndarray]:
    """Random sets of four points with no three on a line."""
    draws = (rng.choice(len(plane.lines), 4, replace=False) for _ in range(100 * count))
    return list(islice(filter(plane.is_quadrangle, draws), count))


def _ternary_rings(audit: Audit, others: list[rings.TernaryRing]) -> None:
    """The field and the nearfield of order 9, and other rings of the nearfield's plane."""
    field, near = rings.field(9), rings.nearfield(9)
    wildest = min(others, key=lambda ring: sum(ring.laws().values()))
    laws = pd.DataFrame(
        {"Field": field.laws(), "Nearfield": near.laws(), "Its plane, in another frame": wildest.laws()}
    )
    audit.result("laws", laws.rename_axis("Law"))
    audit.result("nearfield", pd.DataFrame(near.products).add_prefix("m = ").rename_axis("x"))

    associative = laws.loc[["associative sum", "associative product"]].all(axis=None)
    loops = all(_is_loop(ring.sums) and _is_loop(ring.products[1:, 1:]) for ring in others)
    values = len(np.unique(field.table[:, 0]))
    planes = [bibd(geometries.affine_plane(ring)) for ring in [near, *others]]
    checks = {
        "axiom (A)": holds(values == 1, f"takes {values} values in the field of order 9"),
        "Example 4(A)": always((counts == (81, 90, 10, 9, 1) for counts in planes), "rings"),
        "Example 4(B)": always((ring.laws()["planar"] for ring in others), "random frames"),
        "isotopy": holds(near.laws() != wildest.laws(), "two rings of one plane obey different laws"),
        "loops": holds(
            loops and not associative, f"{len(others)} rings have loops, and not all are associative"
        ),
    }
    audit.claim("rings", checks)


def _is_loop(table: np.ndarray) -> bool:
    return all(len(set(line)) == len(table) for line in (*table, *table.T))


def _witness(audit: Audit, plane: Plane) -> None:
    """Record the nearfield plane's witness in coordinates."""
    grid = list(product(range(9), repeat=2))
    points = [*map(str, grid), *(f"∞ of slope {m}" for m in range(9)), "∞ of the verticals"]
    lines = [*(f"y = τ(x, {m}, {c})" for m, c in grid), *(f"x = {d}" for d in range(9)), "at infinity"]
    if found := plane.witness():
        audit.result("witness", tables.witness(plane, found, points, lines))


def _closing_share(plane: Plane, rng: np.random.Generator, draws: int = 20_000) -> Simulated:
    """Among random triangles in perspective from a point, the share that obey Desargues's theorem."""
    centre, *first = rng.integers(len(plane.lines), size=(4, draws))
    rays = plane.join[centre, np.array(first)]
    second = plane.lines[rays, rng.integers(plane.order + 1, size=rays.shape)]
    sides = [(1, 2), (0, 2), (0, 1)]
    x, y, z = (plane.meet[plane.join[first[i], first[j]], plane.join[second[i], second[j]]] for i, j in sides)
    ten = np.sort([centre, *first, *second, x, y, z], axis=0)
    proper = (np.diff(ten, axis=0) > 0).all(axis=0) & (ten[0] >= 0)
    return proportion(plane.on[plane.join[x, y], z][proper])


def _generated(plane: Plane, points: np.ndarray) -> np.ndarray:
    """The smallest set with these points that holds the crossings of its own lines."""
    while True:
        lines = np.setdiff1d(plane.join[np.ix_(points, points)], -1)
        more = np.setdiff1d(plane.meet[np.ix_(lines, lines)], -1)
        if len(more) == len(points):
            return more
        points = more


def perspectivities(audit: Audit) -> None:
    """Theorems 1 and 2, with the paper's definitions as printed."""
    as_printed = _transitive_centres(lambda image_of, y, w: image_of[y] == image_of[w])
    mended = _transitive_centres(lambda image_of, y, w: image_of[y] == w)
    audit.say(
        "transitivity", f"With σ(y) = w, the same search finds that {mended} of the 3 centres are transitive."
    )

    near = rings.nearfield(9)
    mirrored = rings.TernaryRing(near.table.transpose(1, 0, 2))
    rows = {}
    for name, ring in {
        "Field": rings.field(9),
        "Nearfield": near,
        "Nearfield, factors exchanged": mirrored,
    }.items():
        rows[name] = {
            "a(b + c) = ab + ac": ring.laws()["left distributive"],
            "(a + b)c = ac + bc": ring.laws()["right distributive"],
            "Translation lines": _translation_lines(Plane(geometries.projective_plane(ring))),
        }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("Ring of order 9")
    audit.table("distributive", "translation_lines", table, "Three planes with the lines y = xm + c.")
    promised = table["Translation lines"].iloc[-1]
    checks = {
        "transitivity": holds(
            as_printed == 3, f"{as_printed} of the 3 centres on a line of the 7-point plane are"
        ),
        "Theorem 2": holds(promised > 0, f"such a ring of order 9 gives {promised} translation lines"),
    }
    audit.claim("perspectivities", checks)


def _transitive_centres(condition: Callable[[tuple[int, ...], int, int], bool]) -> int:
    """The centres on one axis of the 7-point plane that are transitive by this condition, from all maps."""
    lines = [frozenset(line) for line in geometries.projective_plane(rings.field(2)).tolist()]
    axis, count = lines[0], 0
    fixing = [image_of for image_of in permutations(range(7)) if all(image_of[x] == x for x in axis)]
    for centre in axis:
        rays = [line for line in lines if centre in line]
        maps = []
        for image_of in fixing:
            moved = {line: frozenset(image_of[x] for x in line) for line in lines}
            if set(moved.values()) == set(lines) and all(moved[ray] == ray for ray in rays):
                maps.append(image_of)
        pairs = [pair for ray in rays for pair in permutations(ray - axis, 2)]
        count += all(any(condition(image_of, y, w) for image_of in maps) for y, w in pairs)
    return count


def _translation_lines(plane: Plane) -> int:
    """Two transitive centres on a line imply that all of its points are."""
    return sum(
        all(plane.is_transitive(centre, axis) for centre in line[:2]) for axis, line in enumerate(plane.lines)
    )
