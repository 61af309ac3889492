import numpy as np
import pandas as pd
import pytest

from polyrisk.data.synthetic import market, sample_returns
from polyrisk.errors import InputError


def test_market_follows_its_definition_across_blocks():
    k, n = 5000, 300
    rng = np.random.default_rng(3)
    loadings = rng.normal(0, 1, (5, n)) * 0.004
    loadings[0] = abs(rng.normal(1, 0.3, n)) * 0.009
    scales, drifts = rng.uniform(0.006, 0.02, n), rng.uniform(0, 0.001, n)
    s = np.sqrt(3 / rng.chisquare(5, k))[:, None]
    noise, factors = rng.normal(size=(k, n)), rng.normal(size=(k, 5))
    expected = s * (noise * scales + factors @ loadings) + drifts
    np.testing.assert_allclose(market(k, n, seed=3), expected, rtol=0, atol=1e-15)


@pytest.mark.parametrize("shape", [(0, 5), (5, -1), (2.5, 3)])
def test_market_refuses_impossible_shapes(shape):
    with pytest.raises(InputError):
        market(*shape)


def test_sample_is_repeatable_dated_and_labelled_synthetic():
    sample = sample_returns()
    pd.testing.assert_frame_equal(sample, sample_returns())
    assert sample.index.is_monotonic_increasing
    assert "synthetic" in sample.attrs["notes"][0]


def test_sample_behaves_like_a_market():
    sample = sample_returns()
    equity = sample["US equity"]
    assert (52 * sample.mean()).between(0.02, 0.12).all()
    assert (sample.kurt() > 1).all()
    assert equity.abs().autocorr() > 0.1
    turbulence = equity.abs().rolling(13).mean().shift()
    stressed, calm = (
        sample[turbulence > turbulence.median()],
        sample[turbulence < turbulence.median()],
    )
    pair = ("US equity", "Emerging equity")
    assert stressed.corr().loc[pair] > calm.corr().loc[pair] + 0.1
