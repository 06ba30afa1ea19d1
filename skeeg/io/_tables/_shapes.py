"""Tables in which a row is not a sample. They are refused, with the two lines that load them."""

import numpy as np

from skeeg.dsp._arrays import Array

MOST_CHANNELS = 256  # In a table that has fewer rows than columns.

_ANYWAY = "If a row is one sample after all, name the columns in channels."


def row_a_channel(width: int, load: str) -> ValueError:
    """Word the error for a table with too many columns for each to be a channel."""
    return ValueError(
        f"The table has {width} columns, too many to be channels for its length. If a row is a "
        "channel, transpose the table, or load it with\n"
        f"    {load}\n"
        "    recording = Recording(rows, sfreq, unit='uV')\n"
        "If a row is an epoch of one channel, give the features rows[:, None, :]."
    )


def check_time_runs_down(rows: Array, load: str) -> None:
    """Refuse numbers that follow on along the rows, and not down the columns.

    A signal changes less over one sample than over several, and by the same amount everywhere.
    Neighbouring electrodes may be as alike, but not all equally, nor the last and the next first.
    """
    rows = rows[np.isfinite(rows).all(axis=1)]
    n_rows, width = rows.shape
    if n_rows < 4 or width < 2 or rows.size < 200:
        return
    down = _step(rows[1:], rows[:-1])
    along = abs(np.diff(rows, axis=1)).mean(axis=0)
    usual, wrap = float(np.median(along)), _step(rows[1:, 0], rows[:-1, -1])
    unevenness = 1.25 + 4 / np.sqrt(n_rows)
    low, high = np.percentile([*along, wrap] if width < 16 else along, [5, 95])
    if not 0 < high < low * unevenness**2:
        return
    if max(usual, wrap) < 0.8 * down and usual / unevenness < wrap < usual * unevenness:
        raise ValueError(
            f"The numbers follow on along each row and into the next, like one channel written "
            f"{width} values a row. If so, load it with\n"
            f"    {load}\n"
            "    recording = Recording(rows[~numpy.isnan(rows)], sfreq, unit='uV')\n" + _ANYWAY
        )
    if width >= 16 and usual < 0.6 * down and usual < 0.8 * _step(rows[:, 4:], rows[:, :-4]):
        raise ValueError(
            "The numbers follow on along each row, not down the columns, as if a row were an epoch "
            "or a channel. If so, load it with\n"
            f"    {load}\n"
            "    epochs = rows[:, None, :]  # or, for channels, Recording(rows, sfreq, unit='uV')\n"
            + _ANYWAY
        )


def _step(later: Array, earlier: Array) -> float:
    """Return the mean change, in the median column: one may hold labels."""
    return float(np.median(abs(later - earlier).mean(axis=0)))
