"""Share the wave out anew between a box and the next."""

from collections.abc import Sequence

import numpy as np

from ...backend import Complex, Mask, held
from ...space.mesh import Mesh
from .layout import Layout
from .resample import Resampler


class Exchange:
    """With S the sum of both pieces, M the mask and L the low-pass, on and around the fine box:

        fine ← (1 − M²) S,    coarse ← M L M S.

    This hands out and hands back at once. Both pieces are cut afresh from the smooth sum, so masks never pile
    up on them. What is lost, M (1 − L) M S, is fast and outside the interior, and the norm cannot grow. The
    arrays are in units of points, so one Exchange serves every level.
    """

    def __init__(self, mesh: Mesh, layouts: Sequence[Layout], threads: int = 1) -> None:
        axes = list(zip(layouts, mesh.x, mesh.k, strict=True))
        inside, ones = [layout.inside(x) for layout, x, _ in axes], [np.ones(n) for n in mesh.shape]
        self._mask = Mask(ones, inside)
        self._kept = Mask([2 * inside[0], *inside[1:]], [each**2 for each in inside])  # 1 − M²
        # M falls to zero again before the coarse seam; beyond it the coarse piece stays as it is.
        reach = [layout.reach(2 * x) for layout, x, _ in axes]
        self._coarse_mask = Mask(reach, [layout.reach(2 * x) * layout.inside(2 * x) for layout, x, _ in axes])
        self._coarse_kept = Mask(ones, [each**2 for each in reach])
        self._tapers = np.ix_(*(layout.taper(x) for layout, x, _ in axes))
        low_pass = {axis: layouts[axis].low_pass(mesh.k[axis] / 2) for axis in mesh.open_axes}
        self._resampler = Resampler(mesh.shape, low_pass, threads)
        self._total = held(np.zeros(mesh.shape, complex))

    def __call__(self, fine: Complex, coarse: Complex) -> Complex:
        """Change both pieces in place, and return their former sum on the fine box."""
        total = self.prolonged(coarse)
        total += fine
        self._mask(fine)
        self._resampler.restrict(fine)
        # Whatever this product aliases lands above the cut-off.
        self._coarse_mask(coarse, out=(masked := np.empty_like(total)))
        fine += masked
        self._resampler.low_pass(fine)
        self._coarse_mask(fine)
        self._coarse_kept(coarse)
        coarse += fine
        self._kept(total, out=fine)
        return total

    def prolonged(self, coarse: Complex) -> Complex:
        """The coarse wave on the fine box. Like every result here, it lasts until the next call."""
        self._total[...] = coarse
        self._resampler.prolong(self._total)
        return self._total

    def background(self, coarse: Complex) -> Complex:
        """The coarse wave on the fine box, made periodic beyond the mask."""
        values = self.prolonged(coarse)
        for taper in self._tapers:
            values *= taper
        return values

    def join(self, fine: Complex, prolonged: Complex) -> Complex:
        """The sum of two pieces inside the mask; it stays periodic, so that it can be interpolated."""
        self._kept(prolonged)
        prolonged += fine
        return prolonged
