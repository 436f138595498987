"""The elastic net prior, with density ∝ exp(−λ (α|β| + (1 − α) β² / 2)).

With z = α √(λ / (1 − α)), the variable t = |β| √(λ (1 − α)) has density ∝ exp(−zt − t²/2) on
t > 0: the excess of a standard normal over z. Its moments are

    E t = √(2/π) / erfcx(z/√2) − z,    E t² = 1 − z · E t,

so the prior's variance is h(λ) = E t² / (λ (1 − α)). That is 1/λ for ridge and 2/λ² for the lasso.
Its inverse turns a ridge variance into a penalty (van Nee, van de Brug and van de Wiel 2021).
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfcx, log_ndtr, ndtri_exp

from squeezy._math.linalg import Array

# The closed form loses z⁴·ε to cancellation; beyond this z the series is the more accurate.
_SERIES_FROM = 16.0


def _second_moment_series() -> Array:
    """Coefficients of z²·E t² in 1/z², highest power first, by dividing two moment series."""
    terms = 12
    odd_factorial = np.cumprod(np.arange(1.0, 2 * terms + 2, 2))  # (2k + 1)!!
    signs = (-1.0) ** np.arange(terms)
    mass = signs * np.append(1.0, odd_factorial[: terms - 1])
    moment = signs * odd_factorial[:terms] * np.arange(2.0, 2 * terms + 1, 2)
    ratio = np.zeros(terms)
    for k in range(terms):
        ratio[k] = moment[k] - ratio[:k] @ mass[k:0:-1]
    return ratio[::-1]


_SERIES = _second_moment_series()  # 2, −10, 74, …


def _variance_and_slope(penalty: Array, l1_ratio: float) -> tuple[Array, Array]:
    """h(λ) and d log h / d log λ, for finite positive λ and 0 < α < 1."""
    z = l1_ratio * np.sqrt(penalty / (1.0 - l1_ratio))
    near = np.minimum(z, _SERIES_FROM)
    mean = np.sqrt(2.0 / np.pi) / erfcx(near / np.sqrt(2.0)) - near
    second = 1.0 - near * mean
    # d E t² / dz = −Cov(t, t²), and E t³ = 2 E t − z E t².
    slope = -1.0 - 0.5 * near * (2.0 * mean - (near + mean) * second) / second
    far = z > _SERIES_FROM
    if far.any():
        inverse_square = z[far] ** -2.0
        series = np.polyval(_SERIES, inverse_square)
        second[far] = inverse_square * series
        derivative = np.polyval(np.polyder(_SERIES), inverse_square)
        slope[far] = -2.0 - inverse_square * derivative / series
    return second / (penalty * (1.0 - l1_ratio)), slope


def _checked(values: ArrayLike, name: str, l1_ratio: float) -> Array:
    if not 0.0 <= l1_ratio <= 1.0:
        raise ValueError(f"l1_ratio must lie in [0, 1]; got {l1_ratio!r}.")
    array = np.asarray(values, dtype=np.float64)
    if not (array >= 0).all():
        raise ValueError(f"{name} must be 0 or more, and not NaN.")
    return array


def prior_variance(penalty: ArrayLike, l1_ratio: float) -> Array:
    """The variance h(λ) of the prior. Penalties 0 and ∞ give variances ∞ and 0."""
    penalty = _checked(penalty, "penalty", l1_ratio)
    with np.errstate(divide="ignore", over="ignore"):
        variance = np.asarray(2.0 / penalty**2 if l1_ratio == 1.0 else 1.0 / penalty)
    if 0.0 < l1_ratio < 1.0:
        inside = (penalty > 0) & (penalty < np.inf)
        variance[inside] = _variance_and_slope(penalty[inside], l1_ratio)[0]
    return variance


def penalty_for_variance(variance: ArrayLike, l1_ratio: float) -> Array:
    """The penalty h⁻¹(v) whose prior has the given variance. Variance 0 gives penalty ∞."""
    variance = _checked(variance, "variance", l1_ratio)
    with np.errstate(divide="ignore", over="ignore"):
        penalty = np.asarray(np.sqrt(2.0 / variance) if l1_ratio == 1.0 else 1.0 / variance)
    if 0.0 < l1_ratio < 1.0:
        inside = (penalty > 0) & (penalty < np.inf)
        distinct, positions = np.unique(variance[inside], return_inverse=True)
        penalty[inside] = _invert(distinct, l1_ratio)[positions]
    return penalty


def _invert(variance: Array, l1_ratio: float) -> Array:
    # The start is exact in the ridge and lasso limits. log h is concave in log λ with a slope
    # between −2 and −1, so Newton's method converges, in about four steps.
    penalty = 1.0 / ((1.0 - l1_ratio) * variance + l1_ratio * np.sqrt(variance / 2.0))
    for _ in range(30):
        reached, slope = _variance_and_slope(penalty, l1_ratio)
        step = np.log(variance / reached) / slope
        penalty = penalty * np.exp(step)
        if (np.abs(step) < 1e-7).all():
            break
    return penalty


def sample_prior(penalty: Array, l1_ratio: float, n_draws: int, rng: np.random.Generator) -> Array:
    """Draws of β, a row per positive penalty and a column per draw."""
    penalty = penalty[:, None]
    exponential = rng.standard_exponential((len(penalty), n_draws))
    signs = rng.choice([-1.0, 1.0], size=exponential.shape)
    if l1_ratio == 1.0:
        return signs * exponential / penalty
    finite = np.isfinite(penalty)
    penalty = np.where(finite, penalty, 1.0)
    z = l1_ratio * np.sqrt(penalty / (1.0 - l1_ratio))
    # Invert the normal's upper tail; far out, the excess is exponential to within 1/z².
    exact = -ndtri_exp(log_ndtr(-z) - exponential) - z
    excess = np.where(z < 1e3, exact, exponential / np.maximum(z, 1.0))
    return finite * signs * excess / np.sqrt(penalty * (1.0 - l1_ratio))
