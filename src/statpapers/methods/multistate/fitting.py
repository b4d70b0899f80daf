"""Maximum likelihood for the illness-death model, with standard errors and tests."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy import special

from statpapers.errors import require
from statpapers.methods._display import Readable
from statpapers.methods._normal import critical_value
from statpapers.methods.multistate import _entry, _information, _maximum, likelihood
from statpapers.methods.multistate.hazards import Weibull
from statpapers.methods.multistate.histories import Histories
from statpapers.methods.multistate.models import Model, Process

_SHAPES = (0.05, 50.0)


@dataclass(frozen=True)
class Fit(Readable):
    """A fitted model. Its rates apply at `process.reference`: 0 for a 0/1 covariate, else the mean.

    Each parameter's `status` is "estimated", "zero", "infinite" or "not identified". `parameters`
    counts those that the data determine, on a boundary or not.

    If anyone's state on entry is in doubt, `entry_shares` has the estimated share of the well, and of each
    condition, among those who were not examined then. They are NaN if the data leave them open.
    """

    process: Process
    log_likelihood: float
    parameters: int
    status: tuple[str, ...]
    converged: bool
    people: int
    _spread: np.ndarray = field(repr=False)
    _flat: np.ndarray = field(repr=False)
    entry_shares: tuple[float, ...] = ()

    @property
    def aic(self) -> float:
        return 2 * self.parameters - 2 * self.log_likelihood

    @property
    def covariance(self) -> np.ndarray:
        """The inverse observed information of `process.logs`; NaN for a parameter that is not estimated."""
        spread = np.where(np.equal(self.status, "estimated")[:, None], self._spread, np.nan)
        return spread @ spread.T

    def estimates(self, level: float = 0.95) -> pd.DataFrame:
        """Each parameter with its standard error, Wald limits from the logarithmic scale, and status."""
        values, is_estimated = self.process.values, np.equal(self.status, "estimated")
        limits = [{"zero": 0.0, "infinite": np.inf}.get(status, np.nan) for status in self.status]
        estimate = np.where(is_estimated, values, limits)
        log_se = np.where(is_estimated, np.sqrt(np.diag(self.covariance)), np.nan)
        with np.errstate(over="ignore", invalid="ignore"):
            lower, upper = (
                np.exp(self.process.logs + side * critical_value(level) * log_se) for side in (-1, 1)
            )
            columns = {"estimate": estimate, "se": estimate * log_se, "lower": lower, "upper": upper}
        return pd.DataFrame({**columns, "status": self.status}, values.index)

    def _summary(self) -> tuple[str, pd.DataFrame]:
        table = self.estimates()
        title = f"Fitted to {self.people:,} people, with standard errors (se) and 95% limits"
        if not self.converged:
            title += ". The search found no clear maximum"
        return title, table.drop(columns="status") if set(self.status) == {"estimated"} else table


@dataclass(frozen=True)
class RatioTest(Readable):
    """Twice the gain in log-likelihood, against chi-squared. `p_value` is NaN if `freedom` is 0."""

    statistic: float
    freedom: int
    p_value: float


def fit(model: Model, seen: Histories, covariates: pd.DataFrame | None = None) -> Fit:
    """Maximize the likelihood. `covariates` is indexed by `seen.people`.

    The result does not depend on the units of time or of the covariates. A condition whose onset is
    never seen gets the rate zero. A Weibull shape is sought between 0.05 and 50. The shares of unknown
    states on entry are estimated along with the rates, so the standard errors allow for them.

    >>> from statpapers.methods.multistate import histories
    >>> records = pd.DataFrame({"time": 2.0, "dead": 0, "ill": [1, 0, 0, 0]})
    >>> fit(Model(), histories.from_current_status(records)).estimates()["estimate"].round(4).tolist()
    [0.1438, 0.0, 0.0]
    """
    require(len(seen), "There is nobody to fit the model to.")
    space = _Coordinates(model, seen, covariates)
    top = space.clear_maximum()
    if top is None:
        top, status = _careful_maximum(space)
    else:
        status = ["estimated"] * len(top.point)
    process, jacobian = space.process(top.point)
    parameters = min(top.spread.shape[1] + status.count("zero") + status.count("infinite"), len(status))
    directions = jacobian @ top.spread, jacobian @ top.flat
    of_process = tuple(status[: len(process.logs)])
    shares = space.entry_shares(top)
    return Fit(process, top.value, parameters, of_process, top.converged, len(seen), *directions, shares)


def ratio_test(smaller: Fit, larger: Fit) -> RatioTest:
    """The likelihood-ratio test of a model against one that contains it, fitted to the same people."""
    require(
        larger.process.model.contains(smaller.process.model), "The larger model must contain the smaller."
    )
    require(smaller.people == larger.people, "The two models must be fitted to the same people.")
    statistic = max(2 * (larger.log_likelihood - smaller.log_likelihood), 0.0)
    freedom = max(larger.parameters - smaller.parameters, 0)
    return RatioTest(statistic, freedom, float(special.chdtrc(freedom, statistic)) if freedom else np.nan)


class _Coordinates:
    """The parameters free of units: time in mean follow-up times, covariates in standard deviations.

    Those of the process come first, and then any of the shares on entry.
    """

    def __init__(self, model: Model, seen: Histories, covariates: pd.DataFrame | None) -> None:
        blank = Process(model, seen.conditions, np.empty(0))
        x = blank._design(covariates, seen.people)
        varies = np.ptp(x, axis=0) > 0
        is_binary = np.isin(x, (0, 1)).all(axis=0) & varies
        centre = np.where(is_binary, 0, np.where(varies, x.mean(axis=0), x[0]))
        deviation = np.where(is_binary | ~varies, 1, x.std(axis=0))
        self._template = replace(blank, reference=dict(zip(model.covariates, centre.tolist(), strict=True)))
        self._seen, self._x, self._log_unit = seen, x - centre, np.log(seen.end.mean())

        self._entry = _entry.Shares(seen, x)
        self._own = blank._transitions[-1].effects.stop
        size = self._own + self._entry.size
        self.typical, self._scale, self.is_rate = np.zeros(size), np.ones(size), np.zeros(size, bool)
        self.bounds, never = np.tile([-40.0, 40.0], (size, 1)), np.zeros(size, bool)
        shapes = []
        events, exposure = seen.imputed(0.5)
        crude = np.log((events + 0.5) / (exposure / seen.end.mean() + 0.5))
        for number, transition in enumerate(blank._transitions):
            rates = np.arange(size)[transition.baseline]
            if isinstance(transition.hazard, Weibull):
                shapes.append(rates[1])
                self.bounds[rates[1]], rates = np.log(_SHAPES), rates[:1]
            self.is_rate[rates], self.typical[rates], self.bounds[rates, 1] = True, crude[number], 20
            never[rates] = number < len(seen.conditions) and events[number] == 0
            self._scale[transition.effects] = 1 / deviation[transition.columns]
        self.is_rate[self._own :] = self._entry.is_intercept  # like a rate, a share may be zero
        self._shapes = np.array(shapes, dtype=int)
        self.start = np.where(never, _maximum.LOG_ZERO, self.typical)

    def clear_maximum(self) -> _maximum.Maximum | None:
        """The maximum by Newton's method, if the rates are piecewise constant and the data settle them."""
        if len(self._shapes) or self._seen.doubtful.any() or (self.start <= _maximum.LOG_ZERO).any():
            return None
        blocks = likelihood._blocks(self._template, self._seen, self._x, refinement=1)
        counted = [(block.sign, _information.Counts(self._template, block.routes)) for block in blocks]

        def with_information(point: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
            process, jacobian = self.process(point)
            value, gradient, information = 0.0, np.zeros(len(point)), np.zeros(jacobian.shape)
            for sign, counts in counted:
                own_value, own_gradient, own_information = counts.evaluate(process.logs)
                value += sign * own_value
                gradient += sign * own_gradient
                information += sign * own_information
            return value, gradient @ jacobian, jacobian.T @ information @ jacobian

        return _maximum.newton(with_information, self.typical)

    def process(self, point: np.ndarray) -> tuple[Process, np.ndarray]:
        """The process at this point, and the derivatives of its `logs` in the coordinates."""
        logs = (point * self._scale - self._log_unit * self.is_rate)[: self._own]
        jacobian = np.diag(self._scale)[: self._own]
        shift = np.exp(point[self._shapes]) * self._log_unit
        logs[self._shapes - 1] = point[self._shapes - 1] - shift
        jacobian[self._shapes - 1, self._shapes] = -shift
        process = replace(self._template, logs=logs)
        vars(process)["_transitions"] = self._template._transitions  # the layout is the same at every point
        return process, jacobian

    def objective(self, refinement: int) -> _maximum.Objective:
        blocks = likelihood._blocks(self._template, self._seen, self._x, refinement)
        blank = None
        if self._entry.size:
            blank = likelihood._BlankEntries(self._template, self._seen, self._x, refinement)

        def value_and_gradient(point: np.ndarray) -> tuple[float, np.ndarray]:
            process, jacobian = self.process(point)
            value, gradient = 0.0, np.zeros(self._own)
            for block in blocks:
                values, slopes = likelihood._evaluate(process, block)
                value, gradient = value + block.sign * values.sum(), gradient + block.sign * slopes
            gradient = gradient @ jacobian
            if blank is not None:
                log_shares = self._entry.logs(point[self._own :])
                values, slopes, chances = blank.evaluate(process, log_shares)
                value, gradient = value + values.sum(), gradient + slopes @ jacobian
                gradient[self._own :] = self._entry.gradient(log_shares, chances)
            return float(value), gradient

        return value_and_gradient

    def entry_shares(self, top: _maximum.Maximum) -> tuple[float, ...]:
        """The mean share of each state on entry, or NaN if it moves where the likelihood is flat."""
        if not self._entry.size:
            return ()

        def mean(point: np.ndarray) -> np.ndarray:
            return np.exp(self._entry.logs(point[self._own :])).mean(axis=0)

        shares = mean(top.point)
        is_open = any(np.abs(mean(top.point + 0.1 * way) - shares).max() > 1e-4 for way in top.flat.T)
        return tuple(np.where(is_open, np.nan, shares.round(12)).tolist())


def _careful_maximum(space: _Coordinates) -> tuple[_maximum.Maximum, list[str]]:
    """The maximum of any model, even on a boundary or a ridge, and each parameter's status there."""
    objective = space.objective(refinement=1)
    top = _maximum.maximize(objective, space.start, space.typical, space.bounds, space.is_rate)
    if len(space._shapes):
        for refinement in (2, 4, 8):  # until more quadrature nodes change nothing
            finer = space.objective(refinement)
            if abs(finer(top.point)[0] - top.value) < 1e-5 + 1e-8 * len(space._seen):
                break
            objective = finer
            top = _maximum.maximize(objective, top.point, space.typical, space.bounds, space.is_rate)

    jacobian = space.process(top.point)[1]
    is_open = np.linalg.norm(jacobian @ top.flat, axis=1) > 0.01 * np.abs(np.diag(jacobian))
    status = ["zero" if value <= _maximum.LOG_ZERO else "estimated" for value in top.point]
    for number in np.flatnonzero(is_open & (top.point[: len(is_open)] > _maximum.LOG_ZERO)):
        side = _maximum.limit(objective, top, space.typical, int(number))
        status[number] = ("zero", "not identified", "infinite")[side + 1]
    return top, status
