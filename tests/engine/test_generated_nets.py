"""The engine against the naive token game, on generated nets.

To look into a failure, run `python -m tests.engine.compare SEED --shrink FOLDER`.
"""

from collections import Counter
from dataclasses import replace

import pytest

from tests.engine.comparison import first_difference, generated
from tests.engine.features import EVERY_FEATURE, features_used

SEEDS = [*range(60), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(60, 300))]
OPTIMISED_EVERY = 33


@pytest.mark.parametrize("seed", SEEDS)
def test_the_engine_agrees_with_the_naive_game(seed, request):
    if seed % OPTIMISED_EVERY:
        request.getfixturevalue("unoptimised")
    _, played = generated(seed)
    assert first_difference(played) is None
    # The untraced kernel is another program: it drops what nothing reads.
    assert first_difference(played, traced=False, native=seed % OPTIMISED_EVERY == 0) is None


@pytest.mark.slow
def test_the_generated_nets_fire_and_use_every_feature():
    games = [generated(seed)[1].game for seed in range(60)]
    uses = Counter(feature for game in games for feature in features_used(game))
    assert EVERY_FEATURE - set(uses) == set()
    fired = sum(len(game.fired) for game in games)
    assert fired > sum(len(game.net.transitions) for game in games) / 2


def test_the_comparison_sees_another_replication():
    _, played = generated(0)
    other = replace(played, replication=played.replication + 1)
    assert first_difference(other, native=False).startswith("event")
    assert first_difference(other, traced=False, native=False)
