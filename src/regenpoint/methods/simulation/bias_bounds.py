"""The part of a long-run error that the spread among replications cannot show."""

from __future__ import annotations

import numpy as np

from regenpoint.methods.simulation.engine import is_count
from regenpoint.methods.simulation.intervals import UNSEEN, unseen_tails
from regenpoint.methods.simulation.samples import CycleSample, ReplicationSample, TruncatedSample
from regenpoint.model.measures import UNAVAILABILITY
from regenpoint.numerics.arrays import Bools, Floats


def bias_bounds(
    sample: ReplicationSample, scope: Bools, excursions: Bools, means: Floats
) -> Floats:
    """For each term, what rare states, unseen events, unfinished stays and tails could add.

    ``scope`` is the sample's closed class, and ``excursions`` is that less a state often entered.
    """
    totals = sample.totals
    engine, time = sample.replications.session.engine, float(totals.sums[:, 0, 0].sum())
    column = engine.terms.index(UNAVAILABILITY)
    counted = np.array([is_count(term) for term in engine.terms])
    least, most = engine.reward_range(scope)
    bias_bound = np.where(counted & (means == 0), UNSEEN * most / time, 0.0)
    unseen = scope & engine.seldom_seen(totals.sojourn)
    if stay := engine.longest_stay(unseen, totals.draws):
        low, high = engine.reward_range(unseen)
        gap = np.where(counted, means, np.maximum(np.abs(high - means), np.abs(means - low)))
        stays = np.full(len(means), stay)
        if engine.biases_failures and means[column]:
            # A status that even failure biasing never met is far rarer than those that it did.
            stays[means > 0] = engine.longest_stay(np.zeros_like(unseen), totals.draws)
        bias_bound += np.minimum(1, UNSEEN * stays / time) * gap
    if not sample.started_up or (isinstance(sample, CycleSample) and totals is not sample.finished):
        unfinished = sample.replications.unfinished_time(excursions) / time
        gap = np.where(counted, means, np.maximum(most - means, means - least))
        bias_bound += min(1, unfinished) * gap
    if isinstance(sample, TruncatedSample) and not sample.started_up:
        # Replications that all agree have shown nothing of what is yet to come.
        downtimes = totals.sums[:, 0, 1 + column]
        bias_bound += np.inf if np.ptp(downtimes) < 1e-9 * downtimes.max() else 0
    rarer = min(means[column], 1 - means[column])
    room = np.where(counted, means, np.abs(np.minimum(means - least, most - means)))
    tails: Floats = unseen_tails(engine.laws, totals.draws, time * rarer) * room
    return bias_bound + tails
