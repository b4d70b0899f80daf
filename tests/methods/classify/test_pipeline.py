import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

from statpapers import InputError
from statpapers.methods.classify import cohort, pipeline

LOGISTIC = pipeline.MODELS[:1]
CATEGORIES = pd.DataFrame(
    {"cases": [50, 30, 20], "others": [20, 30, 50]}, pd.MultiIndex.from_product([["town"], list("abc")])
)
MEASURES = pd.DataFrame({"mean": [150, 0], "sd": [6, 1], "shift": [1.0, 0.0]}, ["height", "noise"])


@pytest.fixture
def made(rng):
    return cohort.simulate(400, 0.4, CATEGORIES, MEASURES, cluster_size=10, rng=rng)


def test_the_cohort_follows_its_table(rng):
    made = cohort.simulate(60_000, 0.4, CATEGORIES, MEASURES, cluster_size=2, correlation=0.2, rng=rng)
    x, y = made.features, made.outcome
    assert y.mean() == pytest.approx(0.4, abs=0.01)
    assert x["town"][y].value_counts(normalize=True)[list("abc")].tolist() == pytest.approx(
        [0.5, 0.3, 0.2], abs=0.015
    )
    assert (x["town"][~y] == "c").mean() == pytest.approx(0.5, abs=0.015)
    heights = x["height"]
    assert [heights[y].mean(), heights[~y].mean(), heights[y].std()] == pytest.approx([150, 156, 6], abs=0.15)
    assert np.corrcoef(y[::2], y[1::2])[0, 1] == pytest.approx(0.2, abs=0.025)


def test_logistic_regression_reaches_the_known_best_auc(rng):
    made = cohort.simulate(20_000, 0.4, CATEGORIES.iloc[:0], MEASURES, rng=rng)
    split = pipeline.holdout(made.outcome, 0.5, rng=rng)
    trial = pipeline.evaluate(made.features, made.outcome, split, models=LOGISTIC, select=False, rng=rng)
    assert trial.metrics()["AUC"].item() == pytest.approx(stats.norm.cdf(2**-0.5), abs=0.015)


def test_it_matches_a_scikit_learn_pipeline(made, rng):
    x, y = made.features, made.outcome
    train, test = pipeline.holdout(y, rng=rng)
    columns = make_column_transformer((OneHotEncoder(), ["town"]), (StandardScaler(), ["height", "noise"]))
    peer = make_pipeline(columns, LogisticRegression(tol=1e-10)).fit(x.iloc[train], y[train])
    trial = pipeline.evaluate(x, y, (train, test), models=LOGISTIC, select=False, rng=rng)
    assert trial.scores[LOGISTIC[0]].to_numpy() == pytest.approx(
        peer.predict_proba(x.iloc[test])[:, 1], abs=1e-5
    )


def test_nothing_is_learnt_from_the_test_rows(made, rng):
    x, y = made.features.copy(), made.outcome.copy()
    split = pipeline.holdout(y, rng=rng)
    before = pipeline.evaluate(x, y, split, trees=10, svc_rows=100, rng=np.random.default_rng(1))
    y[split[1]] = ~y[split[1]]
    x.loc[split[1][0], "height"] = 1e200
    after = pipeline.evaluate(x, y, split, trees=10, svc_rows=100, rng=np.random.default_rng(1))
    assert before.importances.equals(after.importances)
    assert before.selected == list(before.importances.index[before.importances >= 1 / 5])
    assert before.scores[1:].equals(after.scores[1:])
    assert (before.metrics()["AUC"] > 0.55).all()


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_units_do_not_matter(made, rng, unit):
    x, y = made.features, made.outcome
    options = {"split": pipeline.holdout(y, rng=rng), "models": LOGISTIC, "select": False, "rng": rng}
    plain, scaled = (pipeline.evaluate(x.assign(height=x["height"] * u), y, **options) for u in (1, unit))
    assert scaled.scores.to_numpy() == pytest.approx(plain.scores.to_numpy())


def test_folds_test_each_row_once_and_keep_clusters_whole(made, rng):
    y, clusters = made.outcome, made.clusters
    assert np.ptp([y[test].sum() for _, test in pipeline.folds(y, rng=rng)]) <= 1
    splits = pipeline.folds(y, clusters=clusters, rng=rng)
    assert sorted(np.concatenate([test for _, test in splits])) == list(range(400))
    for train, test in [*splits, pipeline.holdout(y, clusters=clusters, rng=rng)]:
        assert not set(clusters[train]) & set(clusters[test])


def test_bad_input_is_refused(made, rng):
    x, y = made.features, made.outcome
    split = pipeline.holdout(y, rng=rng)
    with pytest.raises(InputError, match="Too few rows or clusters"):
        pipeline.folds(y, clusters=made.clusters % 3, rng=rng)
    with pytest.raises(InputError, match="one has only 2"):
        pipeline.folds(np.arange(50) < 2, rng=rng)
    with pytest.raises(InputError, match="no missing values"):
        pipeline.evaluate(x.assign(noise=np.nan), y, split, rng=rng)
    with pytest.raises(InputError, match="no model 'Forest'"):
        pipeline.evaluate(x, y, split, models=["Forest"], select=False, rng=rng)


def test_cross_validation_matches_scikit_learns(rng):
    x = pd.DataFrame(rng.normal(size=(200, 3)), columns=list("abc"))
    y = x["a"] + rng.normal(size=200) > 0
    splits = pipeline.folds(y, 4, rng=rng)
    found = pipeline.cross_validate(x, y, splits, models=["Logistic regression"], select=False, rng=rng)
    peer = make_pipeline(StandardScaler(), LogisticRegression(tol=1e-10))
    areas = cross_val_score(peer, x, y, cv=splits, scoring="roc_auc")
    assert (found.mean()["AUC"].item(), found.sd()["AUC"].item()) == pytest.approx(
        (areas.mean(), areas.std(ddof=1))
    )


def test_a_clusters_rate_predicts_only_within_it(rng):
    clusters = np.arange(200) // 20
    y = clusters % 2 == 0
    assert pipeline.cluster_rate_auc(y, clusters, pipeline.folds(y, 2, rng=rng)) == 1
    assert pipeline.cluster_rate_auc(y, clusters, pipeline.folds(y, 2, clusters=clusters, rng=rng)) == 0.5


def test_a_forest_grown_in_parts_is_the_whole_forest(monkeypatch, rng):
    x = pd.DataFrame(rng.normal(size=(200, 3)), columns=list("abc"))
    y = x["a"] + rng.normal(size=200) > 0
    split = pipeline.holdout(y, rng=rng)

    def trial():
        return pipeline.evaluate(
            x, y, split, models=["Random forest"], trees=10, rng=np.random.default_rng(1)
        )

    whole = trial()
    monkeypatch.setattr(pipeline, "_ROWS_AT_ONCE", 3 * len(split[0]))
    in_parts = trial()
    np.testing.assert_allclose(in_parts.scores, whole.scores, atol=1e-12)
    np.testing.assert_allclose(in_parts.importances, whole.importances, atol=1e-12)
