import numpy as np
import pytest

from oisl_core.studies.tolerances.distributions import TOLERANCE_DISTRIBUTIONS
from tests.helpers import approx_relative


@pytest.mark.parametrize("shape", TOLERANCE_DISTRIBUTIONS)
def test_quantiles_at_zero_and_one_equal_limits(shape):
    limits = TOLERANCE_DISTRIBUTIONS[shape].quantile(np.asarray(-1.0), np.asarray(3.0), np.array([0.0, 1.0]))
    assert limits.tolist() == approx_relative([-1, 3], 1e-9)
