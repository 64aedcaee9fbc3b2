"""The fast match of ids against list.index."""

import random

import pytest

from flowtrim.matching import permutation


def test_finds_each_id():
    rng = random.Random(0)
    for size in (1, 2, 50, 600):
        known = list({"".join(rng.choices("aż0 😀", k=rng.randint(1, 6))): 0 for _ in range(size)})
        given = rng.sample(known, len(known))
        assert permutation(known, given).tolist() == [known.index(name) for name in given]


@pytest.mark.parametrize(
    ("known", "given"),
    [
        (["a", "b"], ["a", "a"]),
        (["a", "b"], ["a", "c"]),
        (["a", "b"], ["a\0b"]),
        (["a", "b"], "ab"),
        (["a", "b"], ["a", 2]),
        (["ab", "c"], ["a", "bc"]),
        (["a\0b", "c"], ["a", "b\0c"]),
    ],
)
def test_anything_else_is_left_to_the_careful_check(known, given):
    assert permutation(known, given) is None
