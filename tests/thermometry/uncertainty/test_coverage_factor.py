import math

import GTC
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from thermometry.uncertainty.coverage import expand

INF = math.inf
# EA-4/02, example S11, in mK: two normal components, and six rectangular half-widths.
S11 = [15, 10, *(a / math.sqrt(3) for a in (250, 100, 50, 50, 40, 30))]
S11_RECTANGULAR = [False] * 2 + [True] * 6


def test_ea_4_02_s11():
    """EA-4/02 takes k = 1.81 for 95 % from the trapezoid of the two largest components.

    All eight convolved give 1.83 for 95 %, and 1.86 for the 95.45 % that k = 2 stands for.
    """
    ours = expand(S11, [INF] * 8, S11_RECTANGULAR)
    assert ours.u[0] == pytest.approx(164, abs=0.5)
    assert ours.k[0] == 1.86
    assert ours.U[0] == pytest.approx(300, abs=10)
    assert expand(S11, [INF] * 8, S11_RECTANGULAR, p=0.95).k[0] == pytest.approx(1.81, abs=0.03)
    assert expand(S11[2:4], [INF] * 2, [True] * 2, p=0.95).k[0] == pytest.approx(1.797, abs=0.005)


@pytest.mark.parametrize(
    ("dof", "k"), [(1, 13.97), (2, 4.53), (4, 2.87), (10, 2.28), (50, 2.05), (INF, 2.0)]
)
def test_table_g2_of_the_gum(dof, k):
    assert expand([3.0], [dof], [False]).k[0] == k


def test_one_rectangle():
    assert expand([3.0], [INF], [True]).k[0] == 1.65


def test_effective_degrees_of_freedom_are_gtcs():
    u, dof = [3.0, -2.0, 1.0], [4, 9, INF]
    total = sum(size * GTC.ureal(0, 1, df) for size, df in zip(u, dof, strict=True))
    ours = expand(u, dof, [False] * 3)
    assert (ours.u[0], ours.dof[0]) == pytest.approx((total.u, total.df))


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.lists(st.floats(0.01, 10), min_size=1, max_size=12), st.floats(0, 3))
def test_k_covers_what_it_claims(half_widths, normal):
    rng, count = np.random.default_rng(0), len(half_widths)
    draws = rng.uniform(-1, 1, (40_000, count)) @ half_widths + rng.normal(0, normal, 40_000)
    u = [normal, *(a / math.sqrt(3) for a in half_widths)]
    ours = expand(u, [INF] * (count + 1), [False] + [True] * count)
    assert np.mean(abs(draws) <= ours.U[0]) == pytest.approx(0.9545, abs=0.005)
