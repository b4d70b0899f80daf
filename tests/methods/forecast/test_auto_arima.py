"""The automatic order against R's `auto.arima`, on the series that ship with R (reference/auto_arima.R)."""

import json
from pathlib import Path

import numpy as np
import pytest

from statpapers import InputError
from statpapers.methods.forecast import _maximum, arima

R = json.loads((Path(__file__).parent / "reference" / "auto_arima.json").read_text())
NILE = np.array(R["Nile"]["values"], dtype=float)


@pytest.mark.parametrize("name", sorted(set(R) - {"LakeHuron"}))
def test_the_model_and_forecast_are_those_of_r(name):
    fit, theirs = arima.select(R[name]["values"]), R[name]["whole"]
    assert (list(fit.order), fit.has_constant) == (theirs["order"], theirs["constant"])
    assert fit.aicc() == pytest.approx(theirs["aicc"], abs=0.01)
    assert fit.forecast(5).mean == pytest.approx(theirs["forecast"], abs=0.01 * fit.sigma)


def test_lake_huron_gets_a_better_model_by_the_criterion_of_r():
    fit, theirs = arima.select(R["LakeHuron"]["values"]), R["LakeHuron"]["whole"]
    assert fit.d == theirs["order"][1] and fit.aicc() < theirs["aicc"]


def test_held_out_years_are_forecast_as_well_as_by_r():
    ratios, covered = [], []
    for series in R.values():
        y, errors = np.array(series["values"]), []
        for theirs in series["held_out"]:
            actual, ours = y[theirs["known"] :][:5], arima.select(y[: theirs["known"]]).forecast(5)
            errors.append([actual - ours.mean, actual - theirs["forecast"]])
            intervals = [ours.interval(), (theirs["lower"], theirs["upper"])]
            covered.append([(lower <= actual) & (actual <= upper) for lower, upper in intervals])
        our_rmse, their_rmse = np.sqrt(np.mean(np.square(errors), axis=(0, 2)))
        ratios.append(our_rmse / their_rmse)
    our_share, their_share = np.mean(covered, axis=(0, 2))
    assert max(ratios) < 1.05
    assert our_share > their_share - 0.03


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_nile_keeps_flowing_in_any_unit(unit):
    fit = arima.select(NILE * unit)
    assert (fit.order, fit.has_constant) == ((1, 1, 1), False)
    assert fit.forecast(100).interval()[0].min() > 0


def test_what_is_given_is_not_chosen():
    assert arima.select(NILE, constant=True, largest=1).has_constant
    assert arima.select(R["airmiles"]["values"], constant=True).has_constant
    given = arima.select(NILE, order=(0, 1, 1))
    assert (given.order, given.has_constant) == ((0, 1, 1), False)
    assert arima.select(NILE, order=(1, 0, 0)).has_constant
    assert not arima.select(NILE, order=(1, 2, 1)).has_constant


def test_a_given_order_that_does_not_converge_is_refused(monkeypatch, rng):
    monkeypatch.setattr(_maximum, "_ITERATIONS", 1)
    with pytest.raises(InputError, match="did not converge.*'order'"):
        arima.select(NILE + rng.normal(size=len(NILE)), order=(2, 1, 2))
