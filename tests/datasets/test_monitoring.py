import numpy as np
import pytest

from skeeg import BandPower, EpochSet
from skeeg.datasets import simulate_monitoring


def test_a_seed_repeats_and_asking_for_more_keeps_the_first():
    one, two = (simulate_monitoring(n, duration=60, n_seizures=1, random_state=0) for n in (1, 2))
    np.testing.assert_array_equal(one[0].data, two[0].data)
    assert one[0].events == two[0].events != two[1].events


def test_about_a_third_of_the_time_has_the_spindles_of_sleep():
    (day,) = simulate_monitoring(duration=5400, n_seizures=0, ch_names=["Cz"], random_state=0)
    bands = {"spindle": (12.5, 13.6), "beside": (15, 17)}
    power = BandPower(bands=bands, log=True).fit_transform(EpochSet(day, 120, 0))
    assert np.mean(power[:, 0] - power[:, 1] > 0.5) == pytest.approx(1 / 3, abs=0.1)


def test_more_seizures_than_fit_are_refused():
    with pytest.raises(ValueError, match="n_seizures must be an integer from 0 to 2"):
        simulate_monitoring(duration=600, n_seizures=3)
