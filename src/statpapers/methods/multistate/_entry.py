"""The shares of the states on entry among those who were not examined then, as a multinomial logit."""

import numpy as np
from scipy import special

from statpapers.methods.multistate.histories import Histories

_PEOPLE_PER_TERM = 10


class Shares:
    """The log-odds of each condition against being well.

    Those who enter later, or run a higher risk, are more often ill already. So the odds depend on the time
    of entry and then on the covariates, as far as there are ten people in doubt for each term.
    """

    def __init__(self, seen: Histories, x: np.ndarray) -> None:
        blank, in_doubt = seen.blank_entry, seen.doubtful.sum()
        self._design = np.ones((blank.sum(), 1 if in_doubt else 0))
        for terms in (seen.entry[blank, None], x[blank]) if in_doubt else ():
            terms = terms[:, np.ptp(terms, axis=0) > 0]
            if in_doubt < _PEOPLE_PER_TERM * (self._design.shape[1] + terms.shape[1]):
                break
            self._design = np.hstack([self._design, (terms - terms.mean(axis=0)) / terms.std(axis=0)])
        self.is_intercept = np.repeat(np.arange(self._design.shape[1]) == 0, len(seen.conditions))
        self.size = len(self.is_intercept)

    def logs(self, point: np.ndarray) -> np.ndarray:
        """The logarithms of the shares, with a row for each person and a column for each state."""
        log_odds = self._design @ point.reshape(self._design.shape[1], -1)
        return special.log_softmax(np.pad(log_odds, [(0, 0), (1, 0)]), axis=1)

    def gradient(self, logs: np.ndarray, chances: np.ndarray) -> np.ndarray:
        """The log-likelihood's slopes, from each person's `chances` of each state given what followed."""
        return (self._design.T @ (chances - np.exp(logs))[:, 1:]).ravel()
