"""Permutation importance of whole channels, bands and features."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from sklearn.metrics import check_scoring
from sklearn.utils import check_random_state

from skeeg._basics.checks import brief, check_choice, check_integer
from skeeg.dsp._arrays import Array
from skeeg.inspection._columns import ColumnShuffler, NoGroupsError
from skeeg.inspection._model import parts
from skeeg.inspection._signals import SignalShuffler

_MAX_REPEATS = 10_000


class Importance(NamedTuple):
    """What `group_importance` returns.

    Attributes
    ----------
    mean, std : ndarray, shape (n_channels,), (n_names,) or (n_channels, n_names)
        How far the score fell, over the repeats. NaN for a channel that has no such band.
    drops : ndarray, shape (..., n_repeats)
        How far it fell each time.
    ch_names : list of str or None
        The channels, if the groups are by channel.
    names : list of str or None
        The bands or features, if the groups are by those.
    score : float
        The score with nothing permuted.
    permuted : {"columns", "signals"}
        What was permuted.

    See Also
    --------
    group_importance : Computes it.

    Examples
    --------
    >>> Importance._fields[:5]
    ('mean', 'std', 'drops', 'ch_names', 'names')
    """

    mean: Array
    std: Array
    drops: Array
    ch_names: list[str] | None
    names: list[str] | None
    score: float
    permuted: str


def group_importance(
    estimator: Any,
    X: Any,
    y: ArrayLike,
    *,
    by: str = "channel",
    bands: Any = None,
    scoring: Any = None,
    n_repeats: int = 5,
    permute: str = "auto",
    random_state: Any = None,
) -> Importance:
    """Measure how far a model's score falls when a channel or band is shuffled between rows.

    The features are computed once. All columns of a group are then shuffled together, and only the
    steps after the features run again. Use rows that the model was not fitted on.

    The result says what this model relies on, not where the information is: if neighbouring
    channels carry the same rhythm, each one alone may be missed little. `skeeg.r_squared` answers
    the other question.

    Parameters
    ----------
    estimator : estimator
        A fitted pipeline, search or other model that takes ``X``.
    X : EpochSet, mne.Epochs, array_like, list or DataFrame
        Signals; or, for a model of a table, that table with columns named like ``O1_alpha``.
    y : array_like, shape (n_rows,)
        The targets.
    by : {"channel", "band", "feature", "channel and band", "channel and feature"}
        What makes a group; by default a channel. A column of a pair belongs to both its channels,
        and a ratio to both its bands. Columns in no group stay as they are.
    bands : sequence or dict, optional
        As in `skeeg.BandPower`. A column joins those that hold its frequency, or the middle of its
        own band. By default the columns' own bands, and delta to gamma for the bins of a spectrum.
    scoring : str or callable, optional
        As in `sklearn.model_selection.cross_val_score`; by default the model's ``score``. One that
        moves smoothly, such as "neg_log_loss", shows more than accuracy does.
    n_repeats : int, default 5
        Shuffles of each group. All groups get the same ones.
    permute : {"auto", "columns", "signals"}, default "auto"
        With "signals", a channel's samples or a band's cosine coefficients are shuffled between
        rows. That needs no column names, but holds the signals in memory and computes the features
        again for each group and repeat. "auto" does so only where the columns will not do: where
        some belong to no channel, as pooled features do; where none has a band; or where the
        features lie inside the last step, as in an `skeeg.EpochClassifier`. A model with a
        baseline needs its rows' recordings, so only its columns can be shuffled.
    random_state : int or numpy.random.RandomState, optional
        Fixes the shuffles.

    Returns
    -------
    Importance
        ``plot_scalp_map(result.mean, result.ch_names)`` draws a result by channel, and
        ``plot_r2_map(result.mean, result.names, ch_names=result.ch_names)`` one by both.

    See Also
    --------
    sklearn.inspection.permutation_importance : The same for single columns.

    Examples
    --------
    >>> from sklearn.linear_model import LogisticRegression
    >>> from sklearn.pipeline import make_pipeline
    >>> from skeeg import BandPower
    >>> X, y = np.random.default_rng(0).normal(size=(80, 2, 200)), np.arange(80) % 2
    >>> X[y == 1, 1] += 2 * np.sin(2 * np.pi * 10 * np.arange(200) / 100)
    >>> power = BandPower(100, log=True, ch_names=["Cz", "O1"])
    >>> model = make_pipeline(power, LogisticRegression()).fit(X[:40], y[:40])
    >>> result = group_importance(model, X[40:], y[40:], by="channel and band", random_state=0)
    >>> result.ch_names, result.names
    (['Cz', 'O1'], ['delta', 'theta', 'alpha', 'beta', 'gamma'])
    >>> result.mean.round(1)
    array([[0. , 0. , 0. , 0. , 0. ],
           [0. , 0. , 0.5, 0. , 0. ]])
    """
    choices = ("channel", "band", "feature", "channel and band", "channel and feature")
    axes = check_choice("by", by, choices).split(" and ")
    n_repeats = check_integer("n_repeats", n_repeats, 1, _MAX_REPEATS)
    permute = check_choice("permute", permute, ("auto", "columns", "signals"))
    if isinstance(scoring, list | tuple | set | dict):
        raise ValueError(f"scoring must be one name or one callable, got {brief(scoring)}.")
    if np.ndim(y) == 0 or np.shape(y)[0] < 2:
        raise ValueError("y must hold the targets of two or more rows, to shuffle between.")
    if scoring is None:  # a search scores by its own scoring, which its best pipeline does not know
        scoring = getattr(estimator, "scoring", None)
        scoring = scoring[estimator.refit] if isinstance(scoring, dict) else scoring
        scoring = estimator.refit if isinstance(scoring, list | tuple | set) else scoring

    shuffler: Any = _choose_shuffler(estimator, X, axes, bands, permute)
    scorer = check_scoring(shuffler.model, scoring)
    score = float(scorer(shuffler.model, shuffler.data, y))
    rng = check_random_state(random_state)
    orders = [rng.permutation(np.shape(y)[0]) for _ in range(n_repeats)]
    shape = [len(labels) for labels in (shuffler.ch_names, shuffler.names) if labels is not None]
    drops = np.full((*shape, n_repeats), np.nan)
    for index, group in shuffler.groups():
        scores = [scorer(shuffler.model, shuffler.shuffled(group, order), y) for order in orders]
        drops[index] = score - np.array(scores)
    permuted = "columns" if isinstance(shuffler, ColumnShuffler) else "signals"
    mean, std = drops.mean(axis=-1), drops.std(axis=-1)
    return Importance(mean, std, drops, shuffler.ch_names, shuffler.names, score, permuted)


def _choose_shuffler(
    estimator: Any, X: Any, axes: list[str], bands: Any, permute: str
) -> ColumnShuffler | SignalShuffler:
    in_context = any(getattr(part, "reads_whole_recordings", False) for part in parts(estimator))
    if in_context and permute == "signals":
        raise ValueError(
            "This model compares each row with the rest of its recording, which shuffled signals "
            "no longer have. Use permute='columns'."
        )
    if permute != "signals":
        may_fall_back = permute == "auto" and "feature" not in axes and not in_context
        try:
            return ColumnShuffler(estimator, X, axes, bands, needs_all=may_fall_back)
        except NoGroupsError:
            if not may_fall_back:
                raise
    return SignalShuffler(estimator, X, axes, bands)
