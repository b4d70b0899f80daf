"""The shares of the states on entry, among those who were not examined then."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, optimize, special
from statsmodels.tools.numdiff import approx_hess

from statpapers.methods.multistate import fitting, histories, models, nonparametric, simulation
from statpapers.methods.multistate.hazards import Piecewise
from statpapers.methods.multistate.models import Model


def without_first_states(visits):
    hidden = visits.assign(state=visits["state"].where(visits["id"].duplicated()))
    return histories.from_visits(hidden, states=[1, 2, 0])


def test_a_cohort_that_entered_well_is_found_to_have_done_so(cases):
    fit = fitting.fit(Model(), histories.from_visits(pd.read_csv(cases / "visits_blank_entry.csv")))
    onset = fit.estimates().iloc[0]
    assert fit.entry_shares == (1, 0) and onset["lower"] < 0.1 < onset["upper"]


def test_rates_and_standard_errors_match_a_product_of_matrices(rng):
    truth = models.known(Model(), [[0.1], [0.03], [0.1]])
    visits = simulation.draw(truth, 200, rng=rng).visits([5, 7, 9, 11])
    visits["state"] = visits["state"].replace(0, 3).where(visits["id"].duplicated())
    visits["gap"] = visits["time"].diff()
    first = visits[visits.groupby("id").cumcount() == 1]
    later = visits.assign(before=visits["state"].shift()).dropna()

    def loss(values):
        onset, death, death_ill = np.exp(values[:3])
        rates = np.array([[-onset - death, onset], [0, -death_ill]])

        def chances(gaps, states):
            """Of each row's state, from well and from ill."""
            moves = linalg.expm(gaps.to_numpy()[:, None, None] * rates)
            endings = np.array([[1, 0], [0, 1], [death, death_ill]])[states.to_numpy(int) - 1]
            return np.einsum("nij,nj->ni", moves, endings)

        on_entry = chances(first["gap"], first["state"]) @ special.softmax([0, values[3]])
        onward = chances(later["gap"], later["state"])[
            np.arange(len(later)), later["before"].to_numpy(int) - 1
        ]
        return -np.log(on_entry).sum() - np.log(onward).sum()

    fit = fitting.fit(Model(), histories.from_visits(visits))
    found = np.r_[fit.process.logs, special.logit(fit.entry_shares[1])]
    assert fit.parameters == 4 and -fit.log_likelihood == pytest.approx(loss(found))
    assert loss(found) <= optimize.minimize(loss, found, method="L-BFGS-B").fun + 1e-6
    assert fit.covariance == pytest.approx(linalg.inv(approx_hess(found, loss))[:3, :3], rel=1e-3)


def test_intervals_hold_their_level(rng):
    truth = models.known(Model(), [[0.1], [0.03], [0.1]])
    fits = [
        fitting.fit(Model(), without_first_states(simulation.draw(truth, 400, rng=rng).visits([3, 6, 9, 12])))
        for _ in range(100)
    ]
    errors = np.array([(fit.process.logs[0] - np.log(0.1)) / np.sqrt(fit.covariance[0, 0]) for fit in fits])
    assert abs(errors.mean()) < 0.3 and 0.8 < errors.std() < 1.2


def test_the_shares_may_depend_on_covariates_and_the_time_of_entry(rng):
    model = Model(Piecewise([], ["treated"]))
    x = pd.DataFrame({"treated": np.arange(6000) % 2})
    lives = simulation.draw(models.known(model, [[0.05, 3], [0.03], [0.1]]), x, rng=rng)
    fit = fitting.fit(model, without_first_states(lives.visits(rng.uniform(2, 10, (6000, 1)) + [0, 3, 6])), x)
    errors = (fit.process.logs - np.log([0.05, 3, 0.03, 0.1])) / np.sqrt(np.diag(fit.covariance))
    assert fit.converged and np.abs(errors).max() < 3


def test_competing_conditions_have_a_share_each(rng):
    truth = models.known(Model(), [[0.1], [0.03], [0.02], [0.02], [0.02]], ["a", "b"])
    visits = simulation.draw(truth, 6000, rng=rng).visits([4, 6, 8, 10])
    is_later = visits["id"].duplicated()
    seen = histories.from_visits(visits.assign(state=visits["state"].where(is_later)), states=[1, 2, 3, 0])
    shares = visits["state"][~is_later].value_counts(normalize=True).sort_index()
    assert fitting.fit(Model(), seen).entry_shares == pytest.approx(shares.tolist(), abs=0.02)


def test_without_any_examination_on_entry_there_is_no_free_estimate(cases):
    seen = histories.from_visits(pd.read_csv(cases / "visits_blank_entry.csv"))
    assert np.isnan(nonparametric.estimate(seen).incidence).all()
