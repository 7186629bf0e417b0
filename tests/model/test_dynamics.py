import pytest

from helpers import cli

# The paper's Table 1 and starting values, solved independently to 1e-11.
CASES = [
    ((3.75, 0.25, 0.63, 0.18, 0.9), (0.9672, 0.4633), (0.9694, 0.3913)),
    ((5.11, 0.63, 0.28, 0.34, 0.9), (0.9659, 0.4172), (0.9737, 0.1361)),
    ((3.76, 0.75, 0.91, 0.43, 0.7), (0.8452, 0.5108), (0.9473, 0.0896)),
    ((5.08, 1.05, 0.80, 0.49, 0.7), (0.8643, 0.8042), (0.9087, 0.8575)),
]


@pytest.mark.parametrize(("case", "at_5", "at_100"), CASES)
def test_simulate_matches_the_reference_table(case, at_5, at_100):
    alpha, beta, delta, red_share, start = case
    flags = f"--alpha {alpha} --beta {beta} --delta {delta} --red-share {red_share}"
    path = cli("simulate", *flags.split(), "--start", start, start).csv()
    assert [int(point["time"]) for point in path] == list(range(101))
    for time, expected in ((5, at_5), (100, at_100)):
        shares = float(path[time]["blue"]), float(path[time]["red"])
        assert shares == pytest.approx(expected, abs=1e-4)
