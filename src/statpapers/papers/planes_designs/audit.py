"""Singhi's statements about designs and lists, tried on small cases."""

from collections import Counter
from itertools import combinations, combinations_with_replacement, permutations, product
from math import comb, prod

import numpy as np
import pandas as pd

from statpapers.methods.blocks import balance, geometries, pairwise, rings, signed
from statpapers.notebook import Audit, Study, formula, holds
from statpapers.papers.planes_designs import audit_planes as planes
from statpapers.papers.planes_designs.counting import always, bibd, counted, overlaps, without_first


def run(study: Study) -> None:
    for part in (planes.field_planes, planes.definitions, planes.nets, planes.euler, planes.other_planes):
        study.audit(part)
    for part in (planes.perspectivities, spaces, divisibility, remarks, closure, null_designs, lists):
        study.audit(part)


def _gallery() -> dict[str, tuple[int, list]]:
    """The designs of Example 5 beyond planes, each with its strength t."""
    hyperplanes = {n: geometries.hyperplanes(n, 3).tolist() for n in (2, 3)}
    found = {f"Projective space of order {n}": (2, blocks) for n, blocks in hyperplanes.items()}
    found |= {f"Affine space of order {n}": (2, without_first(blocks)) for n, blocks in hyperplanes.items()}
    return found | {
        f"Inversive plane of order {n}": (3, geometries.inversive_plane(n).tolist()) for n in (2, 3, 4, 5)
    }


def spaces(audit: Audit) -> None:
    """Example 5: the designs from spaces of three dimensions, and from ovoids."""
    gallery, rows = _gallery(), {}
    for name, (t, blocks) in gallery.items():
        found = balance.check(blocks, t)
        shared = ", ".join(map(str, sorted(overlaps(blocks))))
        rows[name] = [t, *(found.parameters or (0, 0, 0)), found.b, shared]
    table = pd.DataFrame.from_dict(
        rows, orient="index", columns=["t", "v", "k", "λ", "b", "Two blocks share"]
    )
    audit.result("gallery", table.rename_axis("Geometry"))

    symmetric = [
        b == v and lam > 1 and shared == str(lam) for _, v, _, lam, b, shared in table.to_numpy()[:2]
    ]
    affine = [gallery[f"Affine space of order {n}"][1] for n in (2, 3)]
    affine += [geometries.affine_plane(rings.field(n)).tolist() for n in planes.ORDERS]
    ovoids, extensions, cuts = [], [], {}
    for n in (2, 3, 4, 5):
        sections, circles = geometries.ovoid_sections(n), gallery[f"Inversive plane of order {n}"][1]
        ovoids.append(
            balance.check(sections, 3).v == n * n + 1 and max(balance.coverage(sections, 3).values()) == 1
        )
        extensions.append(
            bibd([circle[1:] for circle in circles if circle[0] == 0]) == (n * n, n * n + n, n + 1, n, 1)
        )
        cuts[n] = Counter(map(len, sections))
    checks = {
        "projective space": always(symmetric, "spaces"),
        "affine designs": always(
            (len(sizes) == 2 and 0 in sizes for sizes in map(overlaps, affine)), "designs"
        ),
        "ovoid": always(ovoids, "ovoids: no three points share two planes"),
        "its plane sections": holds(
            all(set(sizes) <= {0, n + 1} for n, sizes in cuts.items()),
            f"sizes {min(cuts[3])} and {max(cuts[3])} for n = 3",
        ),
        "inversive plane": counted([[n * n + 1, n + 1, 1] for n in cuts], table[["v", "k", "λ"]].iloc[4:]),
        "extension": always(extensions, "planes, by the circles through one point"),
    }
    audit.claim("example5", checks)
    audit.say(
        "ovoid",
        f"For n = 3, {cuts[3][4]} planes cut it in four points, {cuts[3][1]} in one, and {cuts[3][0]} miss "
        "it.",
    )


def divisibility(audit: Audit) -> None:
    """Remarks 1 and 2 against counts in real designs, and the signed designs that the conditions promise."""
    rows = []
    for t, blocks in _gallery().values():
        v, k, lam = balance.check(blocks, t).parameters or (0, 0, 0)
        for w in range(t + 1):
            (found,) = set(balance.coverage(blocks, w).values())
            above, below = lam * comb(v - w, t - w), comb(k - w, t - w)
            rows.append([w, found, above / comb(v - w, t - w), above / below, above % below])
    cases = pd.DataFrame(rows, columns=["w", "found", "(A)", "(C)", "remainder"])
    no_point, one_point = cases[cases["w"] == 0], cases[cases["w"] == 1]
    checks = {
        "1(A)": counted(cases["(A)"], cases["found"]),
        "1(B), b": counted(no_point["(C)"], no_point["found"]),
        "1(B), r": counted(one_point["(C)"], one_point["found"]),
        "1(C)": counted(cases["(C)"], cases["found"]),
        "2": always(cases["remainder"] == 0, "cases"),
    }
    audit.claim("remark1", checks)

    built = []
    for t, v, k, lam in product((1, 2, 3), range(3, 11), range(2, 10), (1, 2, 3)):
        if t < k < v and _whole(balance.lambdas(t, v, k, lam)):
            built.append(balance.check(signed.signed_design(t, v, k, lam), t).parameters == (v, k, lam))
    audit.claim("signed", always(built, "sets of parameters"))
    _examples(audit)
    audit.conclude(
        "divisibility",
        supported=checks["1(C)"].agrees and all(built),
        value=(cases["(C)"] != cases["found"]).sum() + built.count(False),
        reason="With a misprint mended, its formula for how many blocks hold a set of treatments gives "
        f"{(cases['(C)'] == cases['found']).sum()} of {len(cases)} counts in designs that we built. With "
        f"negative repeats allowed, we found a design in {sum(built)} of the {len(built)} small cases that "
        "pass.",
    )


def _whole(counts: list) -> bool:
    return all(count.denominator == 1 for count in counts)


def _examples(audit: Audit) -> None:
    """Record the conditions, and a signed design, for a few sets of parameters."""
    rows: dict[str, list] = {}
    small = [(2, 7, 3, 1), (2, 8, 3, 1), (2, 10, 4, 1), (2, 10, 4, 2), (3, 10, 4, 1)]
    for case in [*small, (2, 22, 8, 4), (2, 43, 7, 1), (2, 157, 13, 1)]:
        counts = balance.lambdas(*case)
        rows[f"{case[0]}-{case[1:]}"] = [str(counts[0]), str(counts[1]), _whole(counts)]
    columns = ["Blocks b", "Replications r", "Conditions hold"]
    audit.result(
        "divisibility", pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("Design")
    )

    rows = {}
    for case in [(2, 6, 3, 2), (2, 7, 3, 1), (3, 10, 4, 1), (2, 22, 8, 4), (2, 43, 7, 1)]:
        design = signed.signed_design(*case)
        balanced = balance.check(design, case[0]).parameters == case[1:]
        rows[f"{case[0]}-{case[1:]}"] = [len(design), min(design.values()), balanced]
    columns = ["Blocks used", "Least frequency", "Balanced"]
    audit.result(
        "signed", pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("Signed design")
    )


def remarks(audit: Audit) -> None:
    """Remarks 3 and 4, against the paper's own statements and the literature."""
    b, r, _ = map(float, balance.lambdas(2, 22, 8, 4))
    audit.claim("parameters_22", {"b": b, "r": r, "k": 22 * r / b})
    audit.claim("undecided", holds(False, "Bilous and others (2006) report a search that rules it out"))
    proved_by_wilson = 2
    audit.claim("unsolved", proved_by_wilson + 1)


def closure(audit: Audit) -> None:
    """Section 3: a PBD whose block sizes have designs of triples gives a design of triples."""
    pieces = [pairwise.find(v, [3]) or [] for v in (7, 9, 13)]
    bases = [geometries.affine_plane(rings.field(n)).tolist() for n in (7, 9)]
    bases.append(geometries.projective_plane(rings.field(8)).tolist())
    for n in (7, 9, 13):  # three parallel lines of a plane, and what the other lines cut from them
        cut = [[x for x in line if x < 3 * n] for line in geometries.affine_plane(rings.field(n)).tolist()]
        bases.append([line for line in cut if line])
    pasted = [balance.check(pairwise.compose(base, *pieces), 2) for base in bases]
    sizes = ", ".join(str(v) for v in sorted(found.v for found in pasted))
    closed = always((found.parameters == (found.v, 3, 1) for found in pasted), f"designs, on {sizes} points")
    audit.claim("closure", {"closed": closed})


def null_designs(audit: Audit) -> None:
    """Section 3: the rank of the null designs, and the polynomials that generate them.

    Polynomials that end, in alphabetical order, in as many different blocks as the rank hold a triangular
    basis with ±1 on its diagonal, and so generate every null design.
    """
    rows = {}
    for t, v, k in [(1, 5, 2), (1, 6, 3), (2, 6, 3), (2, 7, 3), (2, 7, 4)]:
        nulls = [signed.null_design(points, t) for points in permutations(range(v), k + t + 1)]
        cancel = [
            set(null.values()) == {1, -1} and not any(balance.coverage(null, t).values()) for null in nulls
        ]
        rows[t, v, k] = {
            "C(v, k) − C(v, t)": comb(v, k) - comb(v, t),
            "Rank of the null designs": _null_rank(t, v, k),
            "Different last blocks": len({max(null) for null in nulls}),
            "All null": all(cancel),
        }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["t", "v", "k"])
    audit.result("null_designs", table)

    cases = [(t, v, k) for t, k, v in combinations(range(1, 9), 3)]
    stated = np.array([comb(v, k) - comb(v, t) for t, v, k in cases])
    found = np.array([_null_rank(*case) for case in cases])
    roomy = np.array([v >= k + t for t, v, k in cases])
    checks = {
        "rank": formula(stated, found, against="the inclusion matrix"),
        "polynomials": always(table["All null"], "sets of parameters"),
        "generators": always(
            table["Different last blocks"] == table["Rank of the null designs"], "sets of parameters"
        ),
    }
    audit.claim("null", checks)
    right = stated == found
    audit.say(
        "rank",
        f"For t < k < v ≤ 8, the formula is right in {right[roomy].sum()} of the {roomy.sum()} cases with "
        f"v ≥ k + t, and in {right[~roomy].sum()} of the other {(~roomy).sum()}.",
    )


def _null_rank(t: int, v: int, k: int) -> int:
    """From the matrix that says which t-subsets each k-subset holds."""
    blocks = [set(block) for block in combinations(range(v), k)]
    inclusion = [[block.issuperset(subset) for block in blocks] for subset in combinations(range(v), t)]
    return len(blocks) - int(np.linalg.matrix_rank(np.array(inclusion, dtype=float)))


def lists(audit: Audit) -> None:
    """Sections 1 and 3: counting lists, and their orbits under relabelling."""
    stated, found = [], []
    for m, k in product(range(1, 6), range(5)):
        stated.append([comb(m + k - 1, m - 1), comb(m + k - 1, k)])
        found.append([len({tuple(sorted(draw)) for draw in product(range(m), repeat=k)})])
    fives = list(combinations_with_replacement(range(4), 5))
    inside = list(product(fives, combinations_with_replacement(range(4), 3)))
    ways = [prod(comb(whole.count(x), part.count(x)) for x in range(4)) for whole, part in inside]
    checks = {
        "equation (1)": counted(stated, found),
        "occurrences": counted(ways, [balance.coverage([whole], 3)[part] for whole, part in inside]),
        "Example 2": balance.coverage(["aaabbbcccc"], 7)[tuple("aabbccc")],
    }
    audit.claim("lists", checks)

    orbits = {five: _orbit(five) for five in fives}
    reached = orbits[0, 0, 1, 1, 1]
    alike = [
        (x in orbits[y]) == (balance.pattern(x) == balance.pattern(y)) for x, y in combinations(fives, 2)
    ]
    checks = {
        "Example 6, A₂": holds(
            (0, 0, 0, 1, 1) in reached, f"it is among the {len(reached)} images on four points"
        ),
        "Example 6, A₃": holds((0, 1, 1, 1, 1) not in reached, "it is not among them"),
        "Example 7, the integer partitioned": sum(Counter({1: 3, 2: 2, 3: 2}).elements()),
        "Remark 5": always(alike, "pairs of lists"),
    }
    audit.claim("orbits", checks)


def _orbit(points: tuple[int, ...]) -> set[tuple[int, ...]]:
    return {tuple(sorted(image_of[x] for x in points)) for image_of in permutations(range(4))}
