import pytest

import statpapers

pytestmark = pytest.mark.runs


def test_a_run_from_python_shows_what_moved_and_writes_only_if_asked(here):
    result = statpapers.run("cmie_systematic", n=3)
    assert not list(here.iterdir())
    assert (
        result.moved.at["mse_oss", "value"]
        == result.headlines["mse_oss"]
        > result.moved.at["mse_oss", "default"]
    )
    assert result.conclusions.at["best_on_example", "default_status"] == "holds"
    assert "CMIE" in set(result.tables["mse"]["Method"]) and "n" in result.robustness
    assert "What moved" in result._repr_html_() and "What moved" in repr(result)

    assert statpapers.run("cmie_systematic", n=3, out="mine").headlines == result.headlines
    assert (here / "mine" / "cmie_systematic.html").exists()


def test_a_misspelt_parameter_is_refused():
    with pytest.raises(statpapers.InputError, match="Did you mean 'seed'"):
        statpapers.run("cmie_systematic", sede=3)
