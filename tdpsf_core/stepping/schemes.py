"""The splittings on offer, by order."""

from .splitting import Splitting, Stepper

# G. Strang, SIAM J. Numer. Anal. 5 (1968) 506.
STRANG = Splitting(order=2, drifts=(0.5, 0.5), kicks=(1.0,))

STEPPERS: dict[int, Stepper] = {2: STRANG}
