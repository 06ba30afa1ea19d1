"""Slow, literal transcriptions of the definitions, for one signal at a time."""

import numpy as np


def by_signal(func, X):
    """The table that a transformer should give: `func` of each signal, channel by channel."""
    return np.array([np.concatenate([np.ravel(func(x)) for x in row]) for row in X])


def var(x):
    mean = sum(x) / len(x)
    return sum((value - mean) ** 2 for value in x) / len(x)


def diff(x):
    return [x[k + 1] - x[k] for k in range(len(x) - 1)]


def line_length(x):
    return sum(abs(step) for step in diff(x))


def rms(x):
    return (sum(value**2 for value in x) / len(x)) ** 0.5


def nonlinear_energy(x):
    return sum(x[k] ** 2 - x[k - 1] * x[k + 1] for k in range(1, len(x) - 1)) / (len(x) - 2)


def hjorth(x):
    mobility = (var(diff(x)) / var(x)) ** 0.5
    return var(x), mobility, (var(diff(diff(x))) / var(diff(x))) ** 0.5 / mobility


def zero_crossings(x):
    signs = [value > 0 for value in x if value != 0]
    return sum(signs[k] != signs[k + 1] for k in range(len(signs) - 1))


def n_extrema(x):
    return sum((x[k] - x[k - 1]) * (x[k] - x[k + 1]) > 0 for k in range(1, len(x) - 1))


def autocorrelation(x):
    """R[k] for lags 0 to N."""
    return np.array([np.dot(x[k:], x[: len(x) - k]) / len(x) for k in range(len(x) + 1)])


def dft(x):
    n = np.arange(len(x))
    return np.exp(-2j * np.pi * np.outer(n, n) / len(x)) @ x


def spectral_features(p, f, width, edges):
    total = sum(p)
    mean = sum(p * f) / total
    bandwidth = (sum(p * (f - mean) ** 2) / total) ** 0.5
    reached = [next(f[i] for i in range(len(p)) if sum(p[: i + 1]) >= q * total) for q in edges]
    return [total * width, mean, bandwidth, f[list(p).index(max(p))], *reached]


def pca(psd, n_components, matrix, eps):
    """One channel's log mean, eigenvalues (all), components and weights."""
    log_mean = np.log(psd.mean(axis=0) + eps)
    z = np.log(psd + eps) - log_mean
    square = {
        "autocorrelation": lambda: z.T @ z / len(z),
        "autocovariance": lambda: np.cov(z.T, bias=True),
        "pearson": lambda: np.corrcoef(z.T),
    }[matrix]()
    values, vectors = np.linalg.eigh(square)
    order = np.argsort(-np.abs(values))
    components = np.array([v * np.sign(max(v, key=abs)) for v in vectors.T[order[:n_components]]])
    return log_mean, values[order], components, z @ components.T


def r_squared(first, second):
    """For two classes of equal size."""
    n, s1, s2 = len(first), sum(first), sum(second)
    q1, q2 = sum(first**2), sum(second**2)
    return (s1 - s2) ** 2 / (2 * n * (q1 + q2) - (s1 + s2) ** 2)
