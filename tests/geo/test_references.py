import hashlib

import pytest

from ap_platform.errors import UserError
from ap_platform.inputs.references import downloaded, read_reference
from ap_platform.model.correlation import correlate
from ap_platform.stages.validation.states import VOTE_SHARES
from helpers import write_csv


def test_the_shipped_vote_shares():
    assert len(VOTE_SHARES) == 51
    shares = [VOTE_SHARES[state] for state in ("CA", "TX", "WY")]
    assert shares == pytest.approx([0.3432, 0.5206, 0.6950], abs=5e-5)


def test_the_real_mask_survey_by_state(real_data):
    survey = read_reference(
        real_data / "reference/nyt_mask_use_by_county.csv", ["sometimes", "frequently", "always"]
    )
    assert [survey[state] for state in ("CA", "TX", "ND")] == pytest.approx(
        [0.9589, 0.9378, 0.6900], abs=5e-5
    )


def test_any_figure_by_state(tmp_path):
    path = write_csv(tmp_path / "a.csv", "State,Value", [("Ohio", "45%"), ("tx", 0.5), ("Guam", 1)])
    assert read_reference(path, ["value"]) == {"OH": 0.45, "TX": 0.5}
    with pytest.raises(UserError, match="line 3: OH is listed twice"):
        read_reference(write_csv(path, "state,value", [("Ohio", 1), ("OH", 2)]), ["value"])


def test_a_download_happens_once_and_keeps_its_checksum(serve, tmp_path):
    bodies = [b"third", b"second", b"first"]
    address = serve(lambda _: (200, {}, bodies.pop())) + "/survey.csv"
    path = downloaded(address, tmp_path)
    assert downloaded(address, tmp_path).read_bytes() == b"first" and len(bodies) == 2
    path.write_bytes(b"tampered with")
    with pytest.raises(UserError, match="has the SHA-256"):
        downloaded(address, tmp_path)
    assert (
        downloaded(address, tmp_path, hashlib.sha256(b"third").hexdigest()).read_bytes() == b"third"
    )


@pytest.mark.parametrize(
    ("answer", "message"),
    [((404, {}, b""), "404"), ((200, {"Content-Length": "99"}, b"cut"), "closed early")],
)
def test_a_failed_download_leaves_no_file(serve, tmp_path, answer, message):
    with pytest.raises(UserError, match=message):
        downloaded(serve(lambda _: answer), tmp_path)
    assert not list(tmp_path.iterdir())


def test_only_https_is_downloaded(tmp_path):
    with pytest.raises(UserError, match="not an https address"):
        downloaded((tmp_path / "survey.csv").as_uri(), tmp_path)


def test_a_correlation_without_data_is_not_run():
    assert correlate([1, 2, 3], [1, 2, 3]).status.startswith("not run: 3 states")
    assert correlate([1] * 9, range(9)).r is None
    assert correlate([1, 2, 3, 4, 5], [2, 1, 4, 3, 5]).r == pytest.approx(0.8)
