"""The tuned numbers of the default tracker and its background. `python -m profiling.fit` searches each one's range."""

from __future__ import annotations

from dataclasses import dataclass, field


def _fitted(value: float, low: float, high: float) -> float:
    return field(default=value, metadata={"range": (low, high)})


@dataclass(frozen=True, slots=True)
class Parameters:
    """A *scale* is the root of a box's area, and a *contrast* is log2 of an outline's over the background's there."""

    # Flow and background.
    flow_residual: float = _fitted(0.666, 0.5, 0.9)  # of a cell's change, that its vector may leave unexplained
    path_memory_s: float = _fitted(0.976, 0.5, 2.0)  # over which flow adds up
    travelling_path: float = _fitted(0.0244, 0.01, 0.04)  # frame scales: what has come this far travels
    detail_levels: float = _fitted(3.69, 3.0, 10.0)  # a travelling cell whose change is this rough is no shadow
    floor_levels: float = _fitted(2.0, 0.5, 4.0)  # the least difference from the background, in the dark
    floor_share: float = _fitted(0.0623, 0.03, 0.08)  # what each level of the picture's brightness adds to that
    core_noise: float = _fitted(1.46, 0.5, 3.0)  # times a pixel's noise, added in the middle of an object; elsewhere 3
    proven_s: float = _fitted(0.597, 0.2, 1.5)  # a background colour seen for less is replaced even under a track
    standing_share: float = _fitted(0.327, 0.1, 0.5)  # of a held box that may travel while the rest is still held
    ghost_stirring: float = _fitted(0.592, 0.3, 0.9)  # the share of a blob that may stir while it is taken for a ghost

    # Measuring.
    read_every_s: float = _fitted(0.11, 0.06, 0.2)  # for what is new or was missed; less for what is fast
    steady_s: float = _fitted(0.8, 0.4, 1.5)  # between the readings of a track that has its blob to itself
    steady_fit: float = _fitted(0.68, 0.5, 0.85)  # the IoU with its blob from which it has
    shared_s: float = _fitted(0.277, 0.1, 0.6)  # between those of any other, if it was last read with a score of 1
    large_px: float = _fitted(62.0, 45.0, 100.0)  # a window of objects of this scale is read at half the size
    least_score: float = _fitted(0.17, 0.08, 0.3)  # of a box that may continue a track
    birth_score: float = _fitted(0.44, 0.3, 0.6)  # and of one that may start one
    overhead_credit: float = _fitted(2.2, 1.0, 4.0)  # times the odds of a person's box, seen from above
    mask_support: float = _fitted(0.24, 0.05, 0.4)  # of a box: with less foreground, its score falls towards a half
    speck_area: float = _fitted(0.00144, 0.0006, 0.002)  # of the frame: a smaller blob is mostly debris
    fragment_gap: float = _fitted(0.3, 0.0, 0.8)  # roots of a fragment's area, across which it is joined
    explained_share: float = _fitted(0.327, 0.15, 0.6)  # of a blob's box: if named targets cover more, it is theirs

    # Associating. Costs are squared standard deviations.
    center_noise: float = _fitted(0.18, 0.1, 0.3)  # of a box's width or height
    size_cost: float = _fitted(7.0, 3.0, 14.0)  # for a squared logarithm of the change in size
    color_cost: float = _fitted(5.0, 1.0, 10.0)  # for each unit of mean log-likelihood that the colours lack
    kind_cost: float = _fitted(4.3, 1.0, 9.0)  # for a vehicle's box on a person, or the reverse
    own_misfit: float = _fitted(0.22, 0.12, 0.5)  # logarithm of size: a blob that differs more is not the object alone
    stale_s: float = _fitted(0.205, 0.15, 0.8)  # unseen for longer, a target is no longer looked for in a blob
    named_s: float = _fitted(0.8, 0.3, 2.0)  # missed by the reader for longer, a target takes its blob's box

    # Following. Noises are standard deviations, in scales.
    acceleration: float = _fitted(0.885, 0.4, 2.0)  # scales a second, gained in a second
    turning: float = _fitted(0.515, 0.2, 1.0)  # more of that, for each unit of speed
    blob_noise: float = _fitted(0.0508, 0.03, 0.1)
    reader_noise: float = _fitted(0.0328, 0.015, 0.08)  # at a score of 1
    detector_noise: float = _fitted(1.5, 0.6, 4.0)  # times that
    placed_noise: float = _fitted(0.12, 0.05, 0.3)  # of a place found by colour
    flow_noise: float = _fitted(0.35, 0.12, 0.8)  # of a second of flow, as a velocity
    size_memory_s: float = _fitted(0.25, 0.1, 0.6)  # of a box that follows its blob
    growth_memory_s: float = _fitted(0.5, 0.2, 2.0)  # of the rate at which a box grows
    agreeing: float = _fitted(0.267, 0.1, 0.5)  # of a size: two edges that are read to move so alike show the motion
    misfit_patience: float = _fitted(3.78, 0.0, 20.0)  # times as long, more, to take a size that is off by its scale
    overlap_doubt: float = _fitted(1.2, 0.0, 4.0)  # times as long, more, for one that another covers wholly
    reader_share: float = _fitted(0.519, 0.25, 0.9)  # of the way to the size that is read, at a score of 1
    shown_hidden_s: float = _fitted(0.54, 0.2, 1.5)  # for which the box of a hidden track is still reported
    label_share: float = _fitted(0.6, 0.5, 0.8)  # of the votes, for a label

    # Existence, in log-odds a second. A track is confirmed at 1, held from `hold` and deleted at -1.
    reading_gain: float = _fitted(3.8, 1.5, 6.0)  # for each unit by which a box's log-odds exceed those of the next
    still_score: float = _fitted(0.62, 0.45, 0.8)  # that speaks neither for nor against what has not moved
    moving_score: float = _fitted(0.38, 0.25, 0.55)  # and for what has
    still_share: float = _fitted(0.409, 0.1, 0.8)  # of that gain, for a tentative target that does not move
    proving_travel: float = _fitted(0.275, 0.15, 0.6)  # about scales, from which it has moved
    unread_loss: float = _fitted(7.77, 3.0, 12.0)  # while the reader finds nothing there
    hidden_credit: float = _fitted(0.8, 0.4, 1.0)  # the share of a miss that is excused behind another
    part_share: float = _fitted(0.894, 0.7, 1.0)  # of a box: with more inside one that moves alike, it starts no track
    alone_credit: float = _fitted(0.7, 0.3, 0.95)  # the same, for one with a blob of its own
    travel_gain: float = _fitted(5.25, 2.0, 10.0)  # for a blob that moves its own scale in that second
    lasting_gain: float = _fitted(2.0, 1.0, 5.0)  # for a track whose blob keeps a clear outline
    clear_contrast: float = _fitted(1.5, 0.8, 2.5)  # at which a speck is fully credible
    variance_cost: float = _fitted(0.7, 0.3, 1.0)  # the share of any gain that is lost where the background never rests
    track_gain: float = _fitted(4.76, 2.0, 10.0)  # the most that a confirmed one gains, so that a young one ends sooner
    idle_loss: float = _fitted(0.4, 0.1, 1.2)  # while tentative
    miss_loss: float = _fitted(2.1, 1.8, 2.8)  # while nothing shows it
    hold: float = _fitted(-0.218, -0.7, 0.4)  # log-odds


DEFAULTS = Parameters()
