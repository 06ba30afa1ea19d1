"""How much the spectra of the two hemispheres differ."""

from skeeg.dsp._arrays import Array, ratio
from skeeg.dsp._rescale import RESOLUTION


def asymmetry(left: Array, right: Array) -> Array:
    """Return ``abs(L - R) / (L + R)`` by bin, for the sums of ``(..., n_pairs, n_bins)`` spectra.

    A pair is left out if either side has no power, and a bin with only rounding error gives 0.
    """
    live = left.any(axis=-1, keepdims=True) & right.any(axis=-1, keepdims=True)
    # Adding pair by pair keeps the last bit independent of the other axes.
    left, right = ((side * live).cumsum(axis=-2)[..., -1, :] for side in (left, right))
    total = left + right
    has_power = total > RESOLUTION**2 * total.max(axis=-1, keepdims=True)
    return ratio(abs(left - right), total * has_power)
