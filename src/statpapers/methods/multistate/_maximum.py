"""Maximizing a log-likelihood whose maximum may lie on a boundary or along a ridge.

The coordinates must be scaled so that a step of 1 is a large change.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize

Objective = Callable[[np.ndarray], tuple[float, np.ndarray]]
WithInformation = Callable[[np.ndarray], tuple[float, np.ndarray, np.ndarray]]

LOG_ZERO = -200.0
FLAT = 1e-4  # curvature below this is a standard error above 100, on a logarithmic scale
_WELL_CURVED = 5e-3  # as a share of the greatest curvature
_CLEAR = 0.05  # the least curvature with which Newton's method is trusted alone
_FAR = 4  # from a typical value; a rate that sinks further may be on its way to zero


@dataclass(frozen=True)
class Maximum:
    """The covariance is `spread @ spread.T`. The columns of `flat` span what the data leave open."""

    point: np.ndarray
    value: float
    spread: np.ndarray
    flat: np.ndarray
    converged: bool


def newton(objective: WithInformation, typical: np.ndarray) -> Maximum | None:
    """A clear maximum near the typical values, or None at the first sign that it takes `maximize`."""
    point, reached = typical, -np.inf
    for _ in range(12):
        value, gradient, information = objective(point)
        if not value > reached - 1e-12 * (1 + abs(value)) or np.abs(point - typical).max() > _FAR:
            break
        curvature, directions = np.linalg.eigh(information)
        if curvature[0] < _CLEAR:
            break
        spread = directions / np.sqrt(curvature)
        step = spread @ (spread.T @ gradient)
        length = np.abs(step).max()
        if length < 1e-6:
            return Maximum(point + step, value, spread, np.empty((len(point), 0)), True)
        point, reached = point + step / max(1, length), value
    return None


def maximize(
    objective: Objective, start: np.ndarray, typical: np.ndarray, bounds: np.ndarray, is_rate: np.ndarray
) -> Maximum:
    """Climb from `start`. A log-rate that starts at LOG_ZERO, or is best there, is held there."""
    point = start.copy()
    for _ in range(5):
        point, value = _climb(objective, point, bounds)
        if not _settle_rates(objective, point, value, typical, is_rate):
            break
    return _polish(objective, point, bounds)


def limit(objective: Objective, top: Maximum, typical: np.ndarray, coordinate: int) -> int:
    """For a coordinate that is left open: −1 or 1 if the likelihood favours that infinity, otherwise 0."""
    direction = top.flat @ top.flat[coordinate]
    travelled = top.point[coordinate] - typical[coordinate]
    if abs(travelled) < 1 or direction[coordinate] < 1e-3:
        return 0
    step = direction / direction[coordinate] * travelled
    onward, back = (top.value - objective(top.point + share * step)[0] for share in (0.1, -1))
    return int(np.sign(travelled)) if onward < 1e-4 and back > 1e-2 else 0


def _climb(objective: Objective, point: np.ndarray, bounds: np.ndarray) -> tuple[np.ndarray, float]:
    free, point = point > LOG_ZERO, point.copy()

    def loss(values: np.ndarray) -> tuple[float, np.ndarray]:
        point[free] = values
        value, gradient = objective(point)
        return -value, -gradient[free]

    if not free.any():
        return point, objective(point)[0]
    # Unbounded, the first step has length 1; bounded on all sides, it would jump to a corner.
    limits = [(low, None) if number == 0 else (low, high) for number, (low, high) in enumerate(bounds[free])]
    options = {"maxcor": 30, "ftol": 1e-14, "gtol": 1e-6, "maxiter": 500}
    found = optimize.minimize(loss, point[free], jac=True, method="L-BFGS-B", bounds=limits, options=options)
    point[free] = found.x
    return point, -float(found.fun)


def _settle_rates(
    objective: Objective, point: np.ndarray, value: float, typical: np.ndarray, is_rate: np.ndarray
) -> bool:
    """Move each vanishing rate to zero, or back up if it sank by mistake. Returns whether any moved."""
    moved = False
    for rate in np.flatnonzero(is_rate & (point < typical - _FAR) & (point > LOG_ZERO)):
        levels = np.array([LOG_ZERO, *(typical[rate] - np.arange(0, 8, 2))])
        trials = np.where(np.arange(len(point)) == rate, levels[:, None], point)
        gains = np.array([objective(trial)[0] for trial in trials]) - value
        if gains.max() < -1e-6:
            continue
        immaterial = np.abs(gains).max() < 1e-6
        choice = 1 if immaterial else 0 if gains[0] >= gains.max() - 1e-7 else int(gains.argmax())
        if choice == 0 or immaterial or gains[choice] > 1e-6:
            point[rate], value, moved = levels[choice], value + gains[choice], True
    return moved


def _polish(objective: Objective, point: np.ndarray, bounds: np.ndarray) -> Maximum:
    """Newton's steps in the directions that have curvature, until they vanish."""
    axes, converged = np.eye(len(point)), False
    value, gradient = objective(point)
    for _ in range(40):
        pressed = ((point <= bounds[:, 0]) & (gradient < 0)) | ((point >= bounds[:, 1]) & (gradient > 0))
        held = point <= LOG_ZERO
        free = axes[:, ~held & ~pressed]
        curvature, directions = _curvature(objective, point, gradient, free)
        curved = np.abs(curvature) > FLAT + 1e-8 * np.abs(curvature).max(initial=0)
        spread = free @ directions[:, curved] / np.sqrt(np.abs(curvature[curved]))
        step = spread @ (spread.T @ gradient)
        converged = bool(np.abs(step).max() < 1e-6 and (curvature[curved] > 0).all())
        for share in 0.5 ** np.arange(12) / max(1, np.abs(step).max() / 2):
            trial = np.where(held, point, np.clip(point + share * step, *bounds.T))
            trial_value, trial_gradient = objective(trial)
            if trial_value > value - 1e-12 * (1 + abs(value)):
                point, value, gradient = trial, trial_value, trial_gradient
                break
        else:
            break
        if np.abs(step).max() < 1e-6:
            break
    flat = np.hstack([free @ directions[:, ~curved], axes[:, pressed & ~held]])
    return Maximum(point, value, spread, flat, converged)


def _curvature(
    objective: Objective, point: np.ndarray, gradient: np.ndarray, free: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues and eigenvectors of the observed information along the `free` axes.

    Differences to one side cost half as much, and give five digits unless some direction is nearly flat.
    """

    def decomposed(changes: list[np.ndarray], step: float) -> tuple[np.ndarray, np.ndarray]:
        information = np.reshape(changes, free.T.shape) @ free / step
        return np.linalg.eigh((information + information.T) / 2)

    curvature, directions = decomposed([gradient - objective(point + 1e-7 * a)[1] for a in free.T], 1e-7)
    if (curvature > _WELL_CURVED * curvature.max(initial=1)).all():
        return curvature, directions
    changes = [objective(point - 1e-4 * a)[1] - objective(point + 1e-4 * a)[1] for a in free.T]
    return decomposed(changes, 2e-4)
