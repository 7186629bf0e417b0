import numpy as np
import pytest

from ap_platform.errors import UserError
from ap_platform.geo.states import STATES
from ap_platform.inputs.covariates import read_covariates
from ap_platform.study.settings import Settings

SETTINGS = Settings(
    study={"start": "2020-01-21", "interval_days": 10},
    tweets=[{"path": "none"}],
    issues={"masking": {"preset": "masking"}},
    users={"attributes": "none"},
)
OHIO, TEXAS = (list(STATES).index(code) for code in ("OH", "TX"))


def values(tmp_path, text, *places):
    (tmp_path / "cases.csv").write_text(text)
    found = read_covariates(tmp_path / "cases.csv", SETTINGS).at(*np.array(places).T)
    return {name: [None if np.isnan(v) else v for v in each] for name, each in found.items()}


def test_an_interval_has_the_mean_of_its_days_and_nothing_is_made_up(tmp_path):
    text = "date,cases,deaths\n2020-01-20,99,9\n2020-01-21,1,NA\n1/30/2020,3,5\n2020-02-10,7,\n"
    places = [(0, OHIO, 0), (0, -1, 1), (1, OHIO, 0), (2, OHIO, 0), (30, OHIO, 0)]
    assert values(tmp_path, text, *places) == {
        "cases": [2, 2, None, 7, None],
        "deaths": [5, 5, None, None, None],
    }


def test_values_by_state_and_group_reach_only_those_users(tmp_path, caplog):
    text = "date,state,party,cues\n2020-01-21,Ohio,D,1\n2020-01-21,OH,red,2\n2020-01-21,Guam,R,3\n"
    places = [(0, OHIO, 0), (0, OHIO, 1), (0, TEXAS, 1), (0, -1, 1)]
    assert values(tmp_path, text, *places) == {"cues": [1, 2, None, None]}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("date,cases\n2020-01-21,1\n2020-01-21,2\n", "line 3: this date is also on line 2"),
        ("date,cases\n2020-01-21,many\n", "line 2: cases is 'many'"),
        ('date,cases\n2020-01-21,"1,200"\n', "thousands separator"),
        ("date;cases;rate\n2020-01-21;1.200;0,5\n", "thousands separator"),
        ("date,cases\n02/03/2020,1\n", "ambiguous"),
        ("date,cases\nsoon,1\n", "line 2: date is 'soon'"),
        ("date,cases\n2019-01-21,1\n", "no value of cases within the study's dates"),
        ("date,state\n2020-01-21,OH\n", "needs a column of numbers"),
    ],
)
def test_a_faulty_file_is_refused(tmp_path, text, words):
    with pytest.raises(UserError, match=words):
        values(tmp_path, text, (0, OHIO, 0))
