"""A method is chosen only for the features that it has declared."""

from types import SimpleNamespace

import numpy as np
import pytest

from flowtrim.model.features import Features, first_supporting, line_features

LATER, MANY = Features.LATER_COMPRESSION, Features.MANY_MACHINES


@pytest.mark.parametrize(
    ("limits", "features"),
    [([3], Features.NONE), ([3, 0], Features.NONE), ([0, 3], LATER), ([3, 0, 0], MANY)],
)
def test_the_features_of_a_line(limits, features):
    assert line_features(np.array([limits])) == features


def test_a_feature_that_is_not_declared_keeps_a_method_out():
    methods = [SimpleNamespace(supports=each) for each in (Features.NONE, LATER, MANY)]
    assert [first_supporting(methods, each.supports) for each in methods] == methods
    with pytest.raises(NotImplementedError):
        first_supporting(methods, LATER | MANY)
