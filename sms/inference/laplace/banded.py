"""The Cholesky factor of a banded matrix, and the entries of its inverse within the band."""

import numpy as np
from scipy.linalg import lapack

from sms.inference.laplace.terms import Ints
from sms.inference.problem import Floats

SMALLEST_BLOCK = 20  # with less, the time goes into the loop and not into the products


class Factor:
    """L with L Lᵀ = H. Bands are stored over (column, distance below the diagonal)."""

    def __init__(self, lower: Floats) -> None:
        self._lower = lower  # in LAPACK's layout, the transpose of ours

    @classmethod
    def of(cls, band: Floats, ridge: float = 0.0) -> "Factor | None":
        """The factor of H + ridge I, or None if that is not positive definite."""
        matrix = band.copy()
        matrix[:, 0] += ridge
        lower, failed = lapack.dpbtrf(matrix.T, lower=1, overwrite_ab=1)
        return None if failed or not np.isfinite(lower[0]).all() else cls(lower)

    @property
    def half_log_determinant(self) -> float:
        return float(np.log(self._lower[0]).sum())

    def solve(self, right: Floats) -> Floats:
        """H⁻¹ times a vector or its columns."""
        return np.asarray(lapack.dpbtrs(self._lower, right, lower=1)[0])

    def whiten(self, columns: Floats) -> Floats:
        """L⁻¹ times columns. The squared length of a result is gᵀH⁻¹g."""
        return np.asarray(lapack.dtbtrs(self._lower, columns, uplo="L")[0])

    def colour(self, columns: Floats) -> Floats:
        """L⁻ᵀ times columns, which gives standard normal ones the covariance H⁻¹."""
        return np.asarray(lapack.dtbtrs(self._lower, columns, uplo="L", trans="T")[0])

    def selected_inverse(self) -> Floats:
        """The blocks of H⁻¹ on and beside the diagonal; `inverse_places` finds entries in them."""
        width, size = self._lower.shape
        block = _block(width)
        count = -(-size // block)
        padded = np.zeros((count * block, 2 * block + 1))
        padded[:size, :width] = self._lower.T
        padded[size:, 0] = 1.0
        # Reading rows one element shorter shifts each to its place: panels of Lᵀ.
        panels = padded.reshape(count, -1)[:, : 2 * block**2].reshape(count, block, 2 * block)
        roots = np.array([lapack.dtrtri(panel[:, :block])[0] for panel in panels])
        gains = roots @ panels[:, :, block:]
        inverse = np.zeros((count, 2, block, block))
        inverse[:, 0] = roots @ roots.transpose(0, 2, 1)
        for k in range(count - 2, -1, -1):
            beside = gains[k] @ inverse[k + 1, 0]
            inverse[k, 0] += beside @ gains[k].T
            inverse[k, 1] = -beside
        return inverse.ravel()


def inverse_places(earlier: Ints, later: Ints, width: int) -> Ints:
    """Where `Factor.selected_inverse` has the entries (earlier, later) of a band of that width."""
    block = _block(width)
    k = earlier // block
    return np.asarray(((k + later // block) * block + earlier % block) * block + later % block)


def _block(width: int) -> int:
    return max(width - 1, SMALLEST_BLOCK)
