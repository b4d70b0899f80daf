"""A build keeps a committed file that differs only as two processors do."""

import pytest
from matplotlib.figure import Figure

from statpapers.notebook.showing import figures
from statpapers.publish.writing import noise


def picture(height):
    figure = Figure(figsize=(2, 1))
    figure.subplots().plot([0, height, 1])
    return f'<img src="data:image/png;base64,{figures.as_png(figure)}">'


@pytest.mark.parametrize(
    ("old", "new", "is_kept"),
    [
        ('"p": 0.04612345678901', '"p": 0.04612345912345', True),
        ('"gap": 0.0', '"gap": -2.220446049250313e-16', True),
        ('"python": "3.11.7"', '"python": "3.13.0"', True),
        (picture(0.5), picture(0.5 + 1e-7), True),
        ('"p": 0.04612345678901', '"p": 0.04622345678901', False),
        ("It is 1000.001.", "It is 1000.002.", False),
        ('"numpy": "2.4.6"', '"numpy": "2.4.7"', False),
        ("It holds at 0.5", "It fails at 0.5", False),
        (picture(0.5), picture(0.55), False),
    ],
    ids=range(9),
)
def test_only_noise_leaves_a_file_as_it_is(tmp_path, old, new, is_kept):
    (tmp_path / "report").write_text(old)
    assert noise.or_as_it_is(tmp_path / "report", new) == (old if is_kept else new)
