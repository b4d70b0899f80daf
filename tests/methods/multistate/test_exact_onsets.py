"""Onsets that are known to the day, and telling them from those that a visit found."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from statpapers import locations
from statpapers.methods.multistate import (
    aalen_johansen,
    fitting,
    histories,
    likelihood,
    models,
    nonparametric,
    onsets,
    simulation,
)
from statpapers.methods.multistate.hazards import Piecewise, Weibull
from statpapers.methods.multistate.models import Model

REFERENCE = Path(__file__).parent / "reference"
PEERS = json.loads((REFERENCE / "exact_onsets.json").read_text())
COLON = pd.read_csv(REFERENCE / "colon.csv")
TRUTH = models.known(Model(), [[0.08], [0.04], [0.2]])


def colon(entries="from_zero", unit=1.0):
    entry = (COLON.index + 1) % 3 * 150 * (entries == "late")
    records = COLON.assign(entry=entry).query("time > entry")
    records[["time", "onset_time", "entry"]] /= unit
    return histories.from_current_status(records, entry="entry", onset="onset_time", exact=True)


def one_person(times, states):
    return histories.from_visits(pd.DataFrame({"id": 1, "time": times, "state": states}), exact=True)


def events(lives, end):
    """Rows at time 0, at the onset, and at death or the end."""
    end = np.minimum(end, lives.death)
    fell_ill = lives.onset < end
    parts = [(0.0, 1), (np.where(fell_ill, lives.onset, np.nan), 2)]
    parts.append((end, np.where(end == lives.death, 0, 1 + fell_ill)))
    frames = [pd.DataFrame({"id": lives.people, "time": time, "state": state}) for time, state in parts]
    return pd.concat(frames, ignore_index=True).dropna()


@pytest.mark.parametrize("entries", ["from_zero", "late"])
def test_constant_rates_match_msm(entries):
    fit, peer = fitting.fit(Model(), colon(entries, 365.25)), PEERS[entries]["msm"]
    assert -2 * fit.log_likelihood == pytest.approx(peer["deviance"], abs=1e-5)
    assert fit.estimates()["estimate"].tolist() == pytest.approx(peer["rates"], rel=1e-5)
    assert fit.estimates()["se"].tolist() == pytest.approx(peer["se"], rel=1e-4)


def test_covariates_match_msm():
    fit = fitting.fit(Model(*[Piecewise([], ["node4"])] * 3), colon(unit=365.25), COLON)
    assert -2 * fit.log_likelihood == pytest.approx(PEERS["with_nodes"], abs=1e-5)


def test_semi_markov_weibull_rates_match_survreg():
    fit = fitting.fit(Model(*[Weibull()] * 3, semi_markov=True), colon())
    assert fit.process.values.tolist() == pytest.approx(PEERS["weibull_semi_markov"], rel=1e-5)


@pytest.mark.parametrize("semi_markov", [False, True])
def test_piecewise_rates_are_events_over_time_at_risk(semi_markov):
    seen = colon()
    is_ill, onset = seen.condition > 0, np.fmin(seen.first_ill, seen.end)

    def rates(start, stop, event):
        early = (np.minimum(stop, 365) - np.minimum(start, 365)).sum()
        return [
            (event & (stop <= 365)).sum() / early,
            (event & (stop > 365)).sum() / ((stop - start).sum() - early),
        ]

    clock = (0, seen.end - onset) if semi_markov else (onset, seen.end)
    expected = (
        rates(0, onset, is_ill) + rates(0, onset, seen.dead & ~is_ill) + rates(*clock, seen.dead & is_ill)
    )
    fit = fitting.fit(Model(*[Piecewise([365])] * 3, semi_markov), seen)
    assert fit.process.values.tolist() == pytest.approx(expected, rel=1e-6)


def test_a_markov_weibull_likelihood_by_hand():
    process = models.known(Model(*[Weibull()] * 3), [[0.05, 1.4], [0.02, 1.2], [0.1, 1.6]])
    well = np.exp(-0.05 * (4**1.4 - 1) - 0.02 * (4**1.2 - 1))
    expected = well * 0.05 * 1.4 * 4**0.4 * np.exp(-0.1 * (7**1.6 - 4**1.6)) * 0.1 * 1.6 * 7**0.6
    assert np.exp(likelihood.contributions(process, one_person([1, 4, 7], [1, 2, 3]))) == pytest.approx(
        expected
    )


@pytest.mark.parametrize("entries", ["from_zero", "late"])
def test_the_free_estimate_matches_survfit(entries):
    found = aalen_johansen.bands(colon(entries), PEERS["days"])
    well, ill, _, died_ill = np.transpose(PEERS[entries]["survfit"]["chances"])
    assert found.estimate.well == pytest.approx(well)
    assert found.estimate.ill[0] == pytest.approx(ill)
    assert found.estimate.incidence[0] == pytest.approx(ill + died_ill)

    # survfit uses the infinitesimal jackknife, which differs a little from Greenwood's formula.
    logit_width = np.log(found.upper.ill / (1 - found.upper.ill) * (1 - ill) / ill)
    se = logit_width[0] * ill * (1 - ill) / 1.959964
    assert se == pytest.approx(np.transpose(PEERS[entries]["survfit"]["se"])[1], rel=0.05)


def test_the_free_estimate_leaves_open_what_nobody_was_followed_for():
    records = pd.DataFrame({"time": [1, 2, 3, 4], "dead": [1, 0, 0, 0], "ill": [0, 0, 1, 0]})
    found = aalen_johansen.bands(histories.from_current_status(records, exact=True), [2, 3, 5]).estimate
    assert found.survival == pytest.approx([0.75, np.nan, np.nan], nan_ok=True)
    assert found.incidence[0] == pytest.approx([0, 0.375, np.nan], nan_ok=True)


def test_rows_at_one_time():
    assert one_person([0, 4, 4], [1, 2, 2]).last_well.item() == 4
    assert one_person([0, 4, 4, 6], [1, 2, 1, 2]).last_well.item() == 4
    assert np.isnan(one_person([2, 2, 4], [1, 2, 3]).last_well.item())
    assert one_person([0, 4], [1, 3]).complete
    assert not one_person([0, 2, 4], [1, None, 3]).complete


def test_exact_onsets_may_be_followed_by_a_register_of_deaths(rng):
    rows = events(simulation.draw(TRUTH, 20_000, rng=rng), 10.0)
    complete = nonparametric.estimate(histories.from_visits(rows, states=[1, 2, 0], exact=True), steps=10)

    # A third of the people are not examined after time 5.
    is_lost = rows["id"] % 3 == 0
    late = is_lost & (rows["time"] > 5)
    last_seen = rows[is_lost & ~late & rows["id"].isin(rows["id"][late])].groupby("id", as_index=False).last()
    last_seen = last_seen.assign(time=5.0)
    register = rows[late].groupby("id", as_index=False).last()
    register["state"] = register["state"].where(register["state"] == 0)
    rows = pd.concat([rows[~late], last_seen, last_seen.assign(time=5 + 1e-9, state=np.nan), register])
    seen = histories.from_visits(rows, states=[1, 2, 0], exact=True)
    assert not seen.complete
    assert fitting.fit(Model(), seen).process.values.tolist() == pytest.approx([0.08, 0.04, 0.2], rel=0.05)
    assert nonparametric.estimate(seen, steps=10).incidence == pytest.approx(complete.incidence, abs=0.015)


def judged(rows, dead=0):
    seen = histories.from_visits(rows, states=[1, 2, dead], exact=True)
    living = rows[rows["state"] != dead]
    return onsets.judge(seen, living["id"], living["time"])[0]


def until_ill(rows):
    rows = rows.sort_values(["id", "time"])
    return rows[rows.groupby("id")["state"].shift() != 2]


def schedules(people, rng):
    def from_gaps(gaps):
        return np.pad(gaps.cumsum(axis=1), [(0, 0), (1, 0)])

    return {
        "yearly": np.arange(9),
        "one visit": [0, 5],
        "ever rarer": [0, 0.25, 0.5, 0.75, 1, 2, 4, 8, 16],
        "about every two years": from_gaps(rng.uniform(1.5, 2.5, (people, 4))),
        "at random": from_gaps(rng.exponential(2, (people, 5))),
        "each at their own pace": from_gaps(rng.uniform(0.5, 4, (people, 1)) * np.ones(3)),
        "late entry": rng.uniform(0, 10, (people, 1)) + [0, 2, 4],
    }


@pytest.mark.parametrize("people", [60, 1000])
def test_visits_are_known_as_such(people, rng):
    lives = simulation.draw(TRUTH, people, rng=rng)
    for name, schedule in schedules(people, rng).items():
        rows = lives.visits(schedule)
        may_be_open = people < 100 and name in ("at random", "each at their own pace")
        assert {judged(rows), judged(until_ill(rows))} <= {"visits", None if may_be_open else "visits"}, name
    assert judged(pd.read_csv(locations.DATA / "cav.csv"), dead=3) == "visits"


@pytest.mark.parametrize("people", [60, 1000])
def test_exact_onsets_are_known_as_such(people, rng):
    lives = simulation.draw(TRUTH, people, rng=rng)
    for end in (10.0, rng.uniform(5, 15, people), rng.exponential(10, people)):
        assert judged(events(lives, end)) == "exact"
    assert judged(until_ill(events(lives, 10.0))) == "exact"


def test_a_table_that_could_be_either_is_left_open(rng):
    lives = simulation.draw(TRUTH, 500, rng=rng)
    yearly = lives.visits(np.arange(11))
    one_visit_each = lives.visits(np.column_stack([np.zeros(500), rng.uniform(1, 10, 500)]))
    visits_and_onsets = pd.concat([yearly, events(lives, 10.0).query("state == 2")])
    changes_at_visits = lives.visits([0, 3, 6, 10]).pipe(
        lambda rows: rows[(rows["state"] != rows.groupby("id")["state"].shift()) | (rows["time"] == 10)]
    )
    assert [judged(rows) for rows in (one_visit_each, visits_and_onsets, changes_at_visits)] == [None] * 3


def test_small_files_of_exact_onsets_are_never_taken_for_visits(rng):
    for number in range(200):
        people, shape = int(rng.integers(30, 301)), rng.choice([0.7, 1, 2, 4, 12])
        rates = [[rng.uniform(0.05, 2) / 10**shape, shape], [0.03], [rng.choice([0.05, 3])]]
        lives = simulation.draw(models.known(Model(Weibull()), rates), people, rng=rng)
        rows = events(lives, rng.uniform(8, 12, people) if number % 3 else 10.0)
        if number % 4 > 1:  # some or all also have check-ups, regular or not
            gaps = rng.exponential(1.5, (people, 5)) if number % 4 == 2 else np.full((people, 5), 1.5)
            check_ups = lives.visits(gaps.cumsum(axis=1)).query("state > 0 and time < 8")
            rows = pd.concat([rows, check_ups[check_ups["id"] < rng.uniform(0.2, 1.2) * people]])
        if number % 5 == 0:  # some die on the day of their onset
            at_once = rows[(rows["time"] == lives.onset[rows["id"]]) & (rows["id"] % 2 == 0)]
            rows = pd.concat([until_ill(rows.reset_index(drop=True)), at_once.assign(state=0)])
        elif number % 5 < 3:
            rows = until_ill(rows.reset_index(drop=True))
        assert judged(rows) != "visits", number
