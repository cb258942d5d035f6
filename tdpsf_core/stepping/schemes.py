"""The splittings on offer, by order."""

from .splitting import Splitting, Stepper


def _palindrome(outer: tuple[float, ...], middle: int) -> tuple[float, ...]:
    """`outer`, its mirror image, and between them as many equal fractions as make the sum one."""
    return (*outer, *[(1 - 2 * sum(outer)) / middle] * middle, *reversed(outer))


# G. Strang, SIAM J. Numer. Anal. 5 (1968) 506.
STRANG = Splitting(order=2, drifts=(0.5, 0.5), kicks=(1.0,))

# SRKN₆ᵇ and SRKN₁₁ᵇ of S. Blanes and P. C. Moan, J. Comput. Appl. Math. 142 (2002) 313.
BLANES_MOAN_4 = Splitting(
    order=4,
    drifts=_palindrome((0.0, 0.245298957184271, 0.604872665711080), 2),
    kicks=_palindrome((0.0829844064174052, 0.396309801498368, -0.0390563049223486), 1),
)
BLANES_MOAN_6 = Splitting(
    order=6,
    drifts=_palindrome(
        (
            0.0,
            0.123229775946271,
            0.290553797799558,
            -0.127049212625417,
            -0.246331761062075,
            0.357208872795928,
        ),
        1,
    ),
    kicks=_palindrome(
        (0.0414649985182624, 0.198128671918067, -0.0400061921041533, 0.0752539843015807, -0.0115113874206879),
        2,
    ),
)

STEPPERS: dict[int, Stepper] = {scheme.order: scheme for scheme in (STRANG, BLANES_MOAN_4, BLANES_MOAN_6)}
