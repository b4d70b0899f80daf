"""How good a design is, and the equivalence theorem's proof that none is much better."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations, combinations_with_replacement

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import linalg

from statpapers.errors import require, unknown
from statpapers.methods._display import Readable
from statpapers.methods.mixture import scheffe
from statpapers.methods.mixture.regions import Region

MOST_TERMS = 64


@dataclass(frozen=True, eq=False, init=False)
class Design(Readable):
    """Blends, one in each row, and the share of the runs that each gets (by default equal)."""

    points: np.ndarray
    weights: np.ndarray

    def __init__(self, points: ArrayLike, weights: ArrayLike | None = None) -> None:
        x = np.atleast_2d(np.asarray(points, dtype=float))
        w = np.ones(len(x)) if weights is None else np.asarray(weights, dtype=float)
        valid = w.shape == (len(x),) and (w >= 0).all() and 0 < w.sum() < np.inf
        require(valid, "A design needs one weight for each point, none negative and not all zero.")
        object.__setattr__(self, "points", x)
        object.__setattr__(self, "weights", w if abs(w.sum() - 1) < 1e-14 else w / w.sum())

    def _summary(self) -> tuple[str, pd.DataFrame]:
        table = pd.DataFrame(self.points, columns=[f"x{i + 1}" for i in range(self.points.shape[1])])
        return f"A design on {len(table)} blends", table.assign(mass=self.weights).round(4) + 0.0


@dataclass(frozen=True, eq=False)
class Certificate(Readable):
    """The largest sensitivity found in the region. The design's efficiency is at least its inverse."""

    peak: float

    @property
    def efficiency(self) -> float:
        return min(1.0, 1 / self.peak)

    def _summary(self) -> tuple[str, pd.DataFrame]:
        row = {"peak sensitivity": self.peak, "efficiency at least": self.efficiency}
        return "The certificate", pd.DataFrame([row]).round(4)


class Criterion(Readable):
    """The D, A or I criterion for a Scheffé model on a region.

    With M = Σ wᵢ f(xᵢ) f(xᵢ)′ and p terms, the losses are det(M)^(−1/p) for D, tr(M⁻¹) for A, and the
    average of f(x)′M⁻¹f(x) over the region for I. Only A depends on how the model is written, and it
    refers to Scheffé's coefficients of the proportions themselves.

    Equality constraints make some terms repeat others. Then p counts the independent terms, and D and A
    refer to the shortest vector of coefficients that fits, so that M⁻¹ is the pseudo-inverse.

    >>> from statpapers.methods.mixture.regions import bounded
    >>> quadratic = Criterion(bounded([0, 0, 0]), "quadratic", "D")
    >>> round(quadratic.certify(Design(scheffe.lattice(3, 2))).efficiency, 6)
    1.0
    """

    def __init__(self, region: Region, model: str = "quadratic", name: str = "D") -> None:
        if name not in ("D", "A", "I"):
            raise unknown("criterion", name, "DAI")
        self.region, self.model, self.name = region, model, name
        if model not in scheffe.DEGREES:
            raise unknown("model", model, scheffe.DEGREES)

        # All work is done in a basis of the same model that is orthonormal on the candidates.
        self._monomials = _Monomials(region.dimension, scheffe.DEGREES[model])
        span = np.eye(len(self._monomials.factors))
        if model == "special_cubic":
            span = _special_cubic(self._monomials, region)
        self.terms = span.shape[1]
        size = f"The {model} model in {region.components} components has {self.terms} terms"
        require(self.terms <= MOST_TERMS, f"{size}, and at most {MOST_TERMS} are supported.")
        covering = self._monomials.at(region._shape.candidates) @ span
        full_rank = np.linalg.matrix_rank(covering, rtol=1e-9) == self.terms
        require(full_rank, f"{size}, and the blends of this region cannot tell them all apart.")
        self._basis = span @ np.linalg.inv(np.linalg.qr(covering / np.sqrt(len(covering)), mode="r"))

        # K maps the working coefficients to Scheffé's. A and I are tr(T M⁻¹ T′) for a target T.
        k = self._to_scheffe()
        square = k if len(k) == self.terms else np.linalg.qr(k, mode="r")
        self._log_scale = 2 * np.linalg.slogdet(square)[1] / self.terms
        self._target = None if name == "D" else k if name == "A" else self._root_of_moments()

    def loss(self, design: Design) -> float:
        """The criterion's value, infinite if the design cannot estimate the model. Smaller is better."""
        rows = self._rows(self.region._coded(design.points))
        if np.linalg.matrix_rank(rows[design.weights > 0], rtol=1e-7) < self.terms:
            return np.inf
        return float(np.exp(self._state(rows, design.weights)[0] + (self.name == "D") * self._log_scale))

    def efficiency(self, design: Design, reference: Design) -> float:
        """The runs that the reference needs to match one run of the design."""
        return self._usable_loss(reference) / self.loss(design)

    def sensitivity(self, design: Design, blends: ArrayLike) -> np.ndarray:
        """The gain from a run at each blend, relative to the design's own runs.

        It is f′M⁻¹f / p for D, and f′M⁻¹LM⁻¹f / tr(LM⁻¹) for a loss tr(LM⁻¹). By the equivalence
        theorem, a design is optimal exactly if this is nowhere above 1.
        """
        return ((self._rows(self.region._coded(blends)) @ self._gain_of(design)) ** 2).sum(axis=1)

    def certify(self, design: Design) -> Certificate:
        """Search the region for the largest sensitivity, climbing from the design and the candidates."""
        require(self.region.contains(design.points).all(), "The design has a point outside the region.")
        _, heights = self._peaks(self._gain_of(design), self.region._coded(design.points), 1000)
        return Certificate(float(heights.max()))

    def _summary(self) -> tuple[str, pd.DataFrame]:
        row = {"model": self.model, "components": self.region.components, "terms": self.terms}
        return f"The {self.name} criterion", pd.DataFrame([row])

    def _to_scheffe(self) -> np.ndarray:
        region = self.region
        nodes = scheffe.lattice(region.dimension + 1, 3)
        if region.dimension == region.components - 1:
            return np.linalg.lstsq(scheffe.basis(nodes, self.model), self._rows(region._coded(nodes)))[0]
        nodes = region._origin + nodes[:, 1:] @ np.linalg.qr(region._axes.T)[0].T
        left, sizes, right = np.linalg.svd(scheffe.basis(nodes, self.model), full_matrices=False)
        inverse = right[: self.terms].T / sizes[: self.terms] @ left[:, : self.terms].T
        return inverse @ self._rows(region._coded(nodes))

    def _usable_loss(self, design: Design) -> float:
        loss = self.loss(design)
        require(loss < np.inf, f"The design cannot estimate all {self.terms} terms of the model.")
        return loss

    def _rows(self, coded: np.ndarray) -> np.ndarray:
        return self._monomials.at(coded) @ self._basis

    def _gain_of(self, design: Design) -> np.ndarray:
        self._usable_loss(design)
        return self._state(self._rows(self.region._coded(design.points)), design.weights)[2]

    def _state(self, rows: np.ndarray, weights: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The log loss, W with M⁻¹ = WW′, and G such that the sensitivity at a row f is |fG|²."""
        root = np.asarray(np.linalg.qr(np.sqrt(weights)[:, None] * rows, mode="r"))
        whitener = np.linalg.inv(root)
        if self._target is None:
            return -2 * np.log(np.abs(root.diagonal())).mean(), whitener, whitener / np.sqrt(self.terms)
        aimed = self._target @ whitener
        loss = (aimed**2).sum()
        return np.log(loss), whitener, whitener @ aimed.T / np.sqrt(loss)

    def _peaks(self, gain: np.ndarray, support: np.ndarray, starts: int) -> tuple[np.ndarray, np.ndarray]:
        """Local maxima of the sensitivity, reached from the support and the best candidates."""
        surface, shape = _SumOfSquares(self._monomials, self._basis @ gain), self.region._shape
        heights = surface.height(shape.candidates)
        best = np.argsort(-(heights / heights.max()).round(7), kind="stable")[:starts]
        begun = np.vstack([support, shape.candidates[best]])
        ended = shape.climb(begun, surface.height, surface.slopes)
        before, after = surface.height(begun), surface.height(ended)
        peaks = np.where((after > before * (1 + 1e-9))[:, None], ended, begun)
        return peaks, np.maximum(before, after)

    def _root_of_moments(self) -> np.ndarray:
        nodes, weights = self.region._shape.cubature(2 * scheffe.DEGREES[self.model])
        moments = np.zeros((self.terms, self.terms))
        for start in range(0, len(nodes), 8192):
            rows = self._rows(nodes[start : start + 8192])
            moments += rows.T * weights[start : start + 8192] @ rows
        return np.linalg.cholesky(moments).T


class _Monomials:
    """All products of `degree` factors from 1, u₁, ..., uₖ, and the matrices that differentiate them."""

    def __init__(self, k: int, degree: int) -> None:
        products = list(combinations_with_replacement(range(k + 1), degree))
        self.factors = np.array(products)
        self.derivatives = np.zeros((k, len(products), len(products)))
        for column, product in enumerate(products):
            for at in np.flatnonzero(product):
                rest = (0, *product[:at], *product[at + 1 :])
                self.derivatives[product[at] - 1, products.index(rest), column] += 1

    def at(self, u: np.ndarray) -> np.ndarray:
        return np.vstack([np.ones(len(u)), u.T])[self.factors.T].prod(axis=0).T


class _SumOfSquares:
    """The sum of the squares of polynomials, one for each column of coefficients."""

    def __init__(self, monomials: _Monomials, coefficients: np.ndarray) -> None:
        self._monomials, self._coefficients = monomials, coefficients
        self._first = monomials.derivatives @ coefficients
        linear = len(monomials.derivatives) + 1  # a cubic's second derivatives need no later monomial
        self._second = monomials.derivatives[:, None, :linear] @ self._first

    def height(self, u: np.ndarray) -> np.ndarray:
        return ((self._monomials.at(u) @ self._coefficients) ** 2).sum(axis=1)

    def slopes(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        powers = self._monomials.at(u)
        values, first = powers @ self._coefficients, (powers @ self._first).swapaxes(0, 1)
        bend = np.einsum("ijmn,nm->nij", self._second @ values.T, powers[:, : self._second.shape[2]])
        return 2 * np.einsum("nkp,np->nk", first, values), 2 * (first @ first.mT + bend)


def _special_cubic(monomials: _Monomials, region: Region) -> np.ndarray:
    """Columns that span the model: every quadratic, and the cubic part of each product xᵢxⱼxₖ."""
    cubic = monomials.factors.min(axis=1) > 0
    nodes = scheffe.lattice(region.dimension + 1, 3)[:, 1:]
    shifts = nodes @ region._axes / region._scales
    products = np.array([a * b * c for a, b, c in combinations(shifts.T, 3)]).reshape(-1, len(nodes))
    parts = np.linalg.solve(monomials.at(nodes), products.T) * cubic[:, None]
    independent = region.dimension == region.components - 1
    triples = np.linalg.qr(parts)[0] if independent else linalg.orth(parts, rcond=1e-10)
    return np.column_stack([np.eye(len(cubic))[:, ~cubic], triples])
