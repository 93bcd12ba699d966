import numpy as np
import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st

from minwork import MinworkError, bar, jarzynski
from minwork.simulate.estimators import exponential_estimates

FREE_ENERGY = 0.7
works = st.lists(st.floats(-1e4, 1e4), min_size=1, max_size=150).map(np.array)


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def gaussian(rng, std, shape, free_energy=FREE_ENERGY):
    """Work that obeys the fluctuation theorem."""
    return rng.normal(free_energy + std**2 / 2, std, shape)


def assert_standard_normal(estimates):
    scores = np.array([(each.value - FREE_ENERGY) / each.error for each in estimates])
    assert abs(scores.mean()) < 4 / np.sqrt(scores.size)
    assert scores.std() == pytest.approx(1, abs=4 / np.sqrt(2 * scores.size))


@pytest.mark.filterwarnings("ignore")
def test_both_agree_with_pymbar(rng):
    from pymbar import other_estimators

    forward, reverse = gaussian(rng, 0.8, 5000), gaussian(rng, 0.8, 700, -FREE_ENERGY)
    ours, theirs = jarzynski(forward), other_estimators.exp(forward)
    assert ours.value == pytest.approx(theirs["Delta_f"], rel=1e-12)
    assert ours.error == pytest.approx(theirs["dDelta_f"] * np.sqrt(5000 / 4999), rel=1e-10)
    ours, theirs = bar(forward, reverse), other_estimators.bar(forward, reverse)
    assert (ours.value, ours.error) == pytest.approx((theirs["Delta_f"], theirs["dDelta_f"]), rel=1e-9)
    assert ours.note == ""


def test_jarzynski_bias_and_error_are_those_of_repeats(rng):
    repeats = gaussian(rng, 0.4, (200_000, 10))
    values, one = exponential_estimates(repeats), jarzynski(repeats[0], exact_variance=np.expm1(0.16))
    assert one.value == values[0]
    assert one.error == pytest.approx(values.std(), rel=0.02)
    assert one.bias == pytest.approx(values.mean() - FREE_ENERGY, rel=0.1)


def test_jarzynski_error_from_the_sample_is_honest(rng):
    assert_standard_normal([jarzynski(work) for work in gaussian(rng, 0.4, (400, 5000))])


def test_bar_error_is_honest_where_jarzynski_has_none(rng):
    forward, reverse = gaussian(rng, 3, (300, 1000)), gaussian(rng, 3, (300, 400), -FREE_ENERGY)
    assert_standard_normal(list(map(bar, forward, reverse)))
    assert all(jarzynski(work).error is None for work in forward)


@pytest.mark.parametrize(("target", "finite"), [(0.2, False), (0.3, False), (0.9, True), (5.0, True)])
def test_infinite_variance_is_suspected_from_the_tail(rng, target, finite):
    """After a jump of the stiffness the variance is finite only above a target of 1/2."""
    for work in (target - 1) / 2 * rng.standard_normal((30, 10_000)) ** 2:
        estimate = jarzynski(work)
        assert (estimate.error is not None) == finite
        assert ("may be infinite" in estimate.note) != finite


@pytest.mark.parametrize(
    ("count", "exact_variance", "reason"),
    [(1000, np.inf, "is infinite"), (1000, 500.0, r"over 5e+03"), (10, None, "too few to tell")],
)
def test_jarzynski_says_why_it_gives_no_error(rng, count, exact_variance, reason):
    estimate = jarzynski(gaussian(rng, 0.1, count), exact_variance=exact_variance)
    assert (estimate.error, estimate.bias) == (None, None)
    assert reason in estimate.note
    assert estimate.value == pytest.approx(FREE_ENERGY, abs=0.2)


def test_one_value_that_carries_all_the_weight_gets_no_error():
    assert jarzynski([-2000] + [0] * 999).error is None


def test_bar_says_when_there_is_no_overlap(rng):
    estimate = bar(gaussian(rng, 10, 1000), gaussian(rng, 10, 1000, -FREE_ENERGY))
    assert estimate.error is None
    assert "do not overlap" in estimate.note


def test_bar_notices_a_changed_sign(rng):
    estimate = bar(gaussian(rng, 1, 1000, -1), -gaussian(rng, 1, 1000, 1))
    assert estimate.error is None
    assert "second law" in estimate.note


@pytest.mark.parametrize("work", [0.0, 0.1, -1e6])
def test_reversible_work_is_the_free_energy(work):
    for estimate in (jarzynski(np.full(200, work)), bar(np.full(200, work), np.full(30, -work))):
        assert (estimate.value, estimate.error) == pytest.approx((work, 0), rel=1e-14, abs=1e-14)


@pytest.mark.filterwarnings("error")
@given(works, st.floats(-1e3, 1e3))
def test_jarzynski_shifts_with_the_work_and_obeys_jensen(work, shift):
    value = jarzynski(work).value
    assert work.min() <= value <= work.mean() + 1e-9
    assert jarzynski(work + shift).value == pytest.approx(value + shift, abs=1e-9)


@pytest.mark.filterwarnings("error")
@given(works, works)
def test_bar_changes_sign_with_the_direction(forward, reverse):
    there, back = bar(forward, reverse), bar(reverse, forward)
    assert (there.error is None) == (back.error is None)
    # Where every value's chance has rounded to 0 or 1, a whole interval solves the equation.
    if forward.min() + reverse.min() > -10 or there.error is not None:
        assert there.value == pytest.approx(-back.value, abs=1e-8)


@pytest.mark.parametrize(
    "work",
    [
        [],
        1.0,
        [[1.0, 2.0]],
        [1, np.nan],
        [np.inf],
        ["1"],
        [1j],
        None,
        [[1], [1, 2]],
        np.ma.masked_less([1, 2], 2),
        pint.Quantity(np.full(200, 1e-21), "J"),
    ],
)
def test_bad_work_is_refused(work):
    with pytest.raises(MinworkError, match="work"):
        jarzynski(work)
    with pytest.raises(MinworkError, match="reverse"):
        bar([1.0], work)


@pytest.mark.parametrize("variance", [-1, np.nan, "1", [1]])
def test_bad_variance_is_refused(variance):
    with pytest.raises(MinworkError, match="exact_variance"):
        jarzynski([1.0], exact_variance=variance)
