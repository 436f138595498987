"""The evidence in p dimensions, for n > p: no n × n matrix is formed.

The notation is that of mode.py, with a kernel x_j·x_jᵀ for each feature. Let A = [X U], and let the
diagonal matrix S hold √ratio_j for each feature and 1 for each column of U. The coefficients are
divided by S, so that a variance of 0 needs no special case. Their posterior precision is then

    S·AᵀHA·S + diag(1 for each feature, 0 for each column of U) = LLᵀ,

and F = L⁻¹S gives the posterior covariance FᵀF of the coefficients themselves. By Woodbury's
identity, with E = F·AᵀHX,

    XᵀQX = XᵀHX − EᵀE.

L is triangular and X comes first, so the first p rows of E alone give XᵀPX in the same way. The
derivatives need only these matrices and the scores Xᵀa.
"""

from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas

from squeezy._math.evidence.mode import Iterate, Jacobian, Mode, NewtonSystem, find_mode
from squeezy._math.likelihoods import Curvature, Likelihood
from squeezy._math.linalg import Array, Cholesky, add_to_diagonal

_SAME_ETA = 1e-7  # A change in η below this leaves the curvature as it is.


class FeatureSpace:
    """Finds the modes of one model. `free` is U, and `null_eta` the fit of U alone."""

    def __init__(
        self, X: NDArray, free: Array, likelihood: Likelihood, null_eta: Array, restricted: bool
    ) -> None:
        self.design = np.vstack([X.T, free.T], dtype=np.float64).T  # A, stored by columns
        self.p = X.shape[1]
        self.likelihood = likelihood
        self.restricted = restricted
        self.linear = likelihood.quadratic
        self._null = Iterate(null_eta, np.zeros(self.p), np.zeros(self.p))
        self._last_gram: tuple[Array, Array] | None = None  # an η, and AᵀHA there

    def gram(self, curvature: Curvature, eta: Array) -> Array:
        """AᵀHA. A search starts where the last one ended, so the last result is kept."""
        if self._last_gram is not None:
            last_eta, last_gram = self._last_gram
            if self.linear or np.abs(eta - last_eta).max() < _SAME_ETA:
                return last_gram
        whitened = self.design if self.linear else curvature.whiten(self.design)
        gram = whitened.T @ whitened
        self._last_gram = (eta, gram)
        return gram

    def mode(self, ratios: Array, start: Array) -> Mode:
        """The mode for these ratios of the features, searched from the linear predictor `start`."""
        newton = partial(_FeatureMode, self, ratios)
        return find_mode(self.likelihood, newton, self._null, start, work=self.design.size * self.p)


class _FeatureMode(NewtonSystem):
    """The Newton step from `eta`."""

    def __init__(
        self, space: FeatureSpace, ratios: Array, curvature: Curvature, eta: Array
    ) -> None:
        self._space = space
        self._ratios = ratios
        self.curvature = curvature
        p = space.p
        n_columns = space.design.shape[1]
        self._gram = space.gram(curvature, eta)
        self._sd = np.append(np.sqrt(ratios), np.ones(n_columns - p))  # the diagonal of S
        precision = self._gram * self._sd * self._sd[:, None]
        add_to_diagonal(precision[:p, :p], 1.0)
        self._factor = Cholesky(precision)
        # The plain evidence integrates over the leading, penalised coefficients alone.
        self._n_integrated = n_columns if space.restricted else p
        diagonal = self._factor.lower.diagonal()[: self._n_integrated]
        self.log_det = 2.0 * float(np.log(diagonal).sum())
        self.iterate = self.solve(curvature.whiten(eta) + curvature.working_residual)

    def solve(self, target: Array) -> Iterate:
        design = self._space.design
        right_side = self._sd * (self.curvature.unwhiten(target) @ design)
        scaled_coef = self._factor.solve(right_side)
        penalized = scaled_coef[: self._space.p]
        return Iterate(design @ (self._sd * scaled_coef), dual=penalized, primal=penalized)

    @cached_property
    def _covariance_root(self) -> Array:
        """F."""
        return self._factor.inverse_root() * self._sd

    @cached_property
    def _explained(self) -> Array:
        """E."""
        return self._covariance_root @ self._gram[:, : self._space.p]

    @cached_property
    def _residual(self) -> Array:
        """a."""
        return self._space.likelihood.residual(self.iterate.eta)

    @cached_property
    def _scores(self) -> Array:
        """Xᵀa."""
        return (self._residual @ self._space.design)[: self._space.p]

    def _sandwich(self, n_rows: int) -> Array:
        """XᵀQX from all rows of E, or XᵀPX from the first p."""
        p = self._space.p
        explained = self._explained[:n_rows]
        return self._gram[:p, :p] - explained.T @ explained

    def traces(self) -> Array:
        # The diagonal of XᵀTX.
        explained = self._explained[: self._n_integrated]
        return self._gram.diagonal()[: self._space.p] - np.einsum("ij,ij->j", explained, explained)

    def gradient(self, dispersion: float) -> Array:
        gradient = 0.5 * (self.traces() - self._scores**2 / dispersion)
        if not self._space.linear:
            gradient += self._slope_through_mode()
        return gradient

    def _slope_through_mode(self) -> Array:
        """The slope of ½·log_det in each ratio that arises as the mode moves, and H with it.

        With s the gradient of ½·log_det in η, it is sᵀH⁻¹Q·x_j·(x_jᵀa), and H⁻¹QX = X − AFᵀE.
        """
        design = self._space.design
        # AFᵀ is a root of the posterior covariance of η.
        root = blas.dtrmm(1.0, self._covariance_root.T, design, side=1)
        root = root[:, : self._n_integrated]
        slope = 0.5 * self.curvature.trace_gradient(root, root) @ design  # Aᵀs
        per_score = slope[: self._space.p] - (self._covariance_root @ slope) @ self._explained
        return per_score * self._scores

    def average_information(self, jacobian: Jacobian) -> Array:
        scores = self._scores
        sandwich = self._sandwich(len(self._explained))  # XᵀQX
        # In linear regression Q(Σ + I)a = a, and Σa = X·coef. So Qa = a − QX·coef.
        coef = self._ratios * scores
        x_q_a = scores - sandwich @ coef
        a_q_a = float(self._residual @ self._residual - coef @ x_q_a)
        between_features = sandwich * scores * scores[:, None]
        return self._assemble(between_features, scores * x_q_a, a_q_a, jacobian)

    def expected_information(self, jacobian: Jacobian) -> Array:
        sandwich = self._sandwich(self._n_integrated)  # XᵀTX
        traces = sandwich.diagonal()
        between_features = sandwich**2
        # In linear regression T(Σ + I)T = T, and tr(T(Σ + I)) is the rank of T.
        with_dispersion = traces - between_features @ self._ratios  # x_jᵀT²x_j
        rank = len(self._residual) - (self._n_integrated - self._space.p)
        of_dispersion = float(rank - self._ratios @ (traces + with_dispersion))  # tr(T²)
        return self._assemble(between_features, with_dispersion, of_dispersion, jacobian)

    def _assemble(
        self,
        between_features: Array,
        with_dispersion: Array,
        of_dispersion: float,
        jacobian: Jacobian,
    ) -> Array:
        """The information on the parameters, from twice that on the features and the dispersion.

        The dispersion's parts are used only in linear regression.
        """
        information = jacobian.T @ (jacobian.T @ between_features).T
        if self._space.linear:
            edge = (jacobian.T @ with_dispersion)[:, None]
            information = np.block([[information, edge], [edge.T, np.array(of_dispersion)]])
        return 0.5 * information
