import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from minwork import MinworkError, Protocol, bar, jarzynski, sample_work, solve, work_statistics

RAMP = Protocol.linear(1, initial=1, target=2)


def assert_mean_and_std(work, mean, std):
    assert abs(work.mean() - mean) <= 5 * work.std() / np.sqrt(work.size) + 1e-12
    assert abs(work.var() - std**2) <= 5 * ((work - mean) ** 2).std() / np.sqrt(work.size) + 1e-12


def test_a_million_trajectories_meet_the_ramps_exact_work():
    work = sample_work(RAMP, mass=1, trajectories=1e6)
    assert work.shape == (10**6,)
    assert_mean_and_std(work, 0.4706054, 0.619966)
    estimate = jarzynski(work, exact_variance=0.132565)
    assert abs(estimate.value - np.log(2) / 2) < 4 * estimate.error


@pytest.mark.parametrize("mass", [0, 3])
def test_moving_traps_work_is_gaussian(mass):
    work = sample_work(
        solve(mass, 2, 4, trap="moving").protocol, mass=mass, trap="moving", trajectories=50_000
    )
    assert stats.kstest(work, stats.norm(4, np.sqrt(8)).cdf).pvalue > 1e-4


def test_a_slow_protocol_keeps_its_narrow_spread():
    """Steps that were chosen for the mean alone would widen it by half."""
    protocol = Protocol.linear(1000, initial=1, target=1.1)
    exact = work_statistics(protocol, mass=1)
    assert_mean_and_std(sample_work(protocol, mass=1), exact.mean, exact.std)


@given(
    st.sampled_from(["stiffening", "moving"]),
    st.sampled_from([0, 1e-4, 0.25, 30]),
    st.lists(st.floats(-0.5, 4), min_size=2, max_size=6),
    st.floats(-0.5, 0.5),
    st.booleans(),
)
def test_any_protocol_meets_its_exact_statistics(trap, mass, values, kick, backwards):
    protocol = Protocol.tabulated(np.linspace(0, 1.5, len(values)), values, initial=1, target=2.5)
    protocol = protocol.with_kicks(kick * mass, -kick * mass / 2)
    protocol = protocol.reversed() if backwards else protocol
    exact = work_statistics(protocol, mass=mass, trap=trap)
    assert_mean_and_std(sample_work(protocol, mass=mass, trap=trap), exact.mean, exact.std)


def test_bar_finds_the_free_energy_where_jarzynskis_variance_is_infinite():
    protocol = solve(1, 1, 0.2).protocol
    forward, reverse = (
        sample_work(way, mass=1, trajectories=10**5) for way in (protocol, protocol.reversed())
    )
    estimate = bar(forward, reverse)
    assert abs(estimate.value - np.log(0.2) / 2) < 4 * estimate.error < 0.01
    assert jarzynski(forward).error is None


def test_the_seed_sets_the_sample():
    first = sample_work(RAMP, mass=1, seed=5)
    np.testing.assert_array_equal(sample_work(RAMP, mass=1.0, seed=np.int64(5), trajectories=3), first[:3])
    assert abs(np.corrcoef(first, sample_work(RAMP, mass=1, seed=6))[0, 1]) < 0.05


def test_a_protocol_that_needs_too_many_steps_is_refused():
    with pytest.raises(MinworkError, match=r"100,000 time steps.*fewer trajectories"):
        sample_work(Protocol.linear(1e8, initial=1, target=2), mass=1, trajectories=10**6)


def test_a_runaway_is_refused():
    with pytest.raises(MinworkError, match="negative stiffness"):
        sample_work(Protocol.piecewise([-100], 100, initial=1, target=2), mass=1)


@pytest.mark.parametrize(
    ("name", "value"),
    [("trajectories", value) for value in (0, 2.5, 10**7 + 1, np.nan, "9", True)]
    + [("seed", value) for value in (-1, 0.5, None)]
    + [("mass", -1), ("trap", "optical")],
)
def test_bad_arguments_are_refused(name, value):
    with pytest.raises(MinworkError, match=name):
        sample_work(RAMP, **{"mass": 1, name: value})
