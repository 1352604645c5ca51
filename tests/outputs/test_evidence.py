import numpy as np
import pandas as pd
import pytest

from monitor.outputs.evidence import Means
from monitor.records import HOUR_MS, MINUTE_MS, Windows
from tests.synthetic import START_MS


@pytest.mark.parametrize(("most", "batch", "hours"), [(600, 3_000, 1), (100, 7, 6), (15, 500, 48)])
def test_means_match_pandas_whatever_the_batches(most, batch, hours):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({name: rng.random(3_000) for name in ("power_kw", "expected_power_kw")})
    table = table.mask(rng.random(table.shape) < 0.3).assign(time=START_MS + 10 * MINUTE_MS * np.arange(3_000))
    shuffled, means = table.sample(frac=1, random_state=0), Means(most)
    for start in range(0, len(table), batch):
        means.add(Windows({name: column.to_numpy()[start : start + batch] for name, column in shuffled.items()}))

    table["compared_power_kw"] = table["power_kw"].where(table["expected_power_kw"].notna())
    expected = table.groupby(table.pop("time") // (hours * HOUR_MS) * (hours * HOUR_MS)).mean()
    assert means.time.tolist() == expected.index.tolist()
    for name in expected:
        np.testing.assert_allclose(means[name], expected[name])
