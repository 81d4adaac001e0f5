import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve


def seamless_clone(image, hole, shift):
    """Pérez, Gangnet and Blake's equation 7: the hole has the source's gradients, and meets its surroundings."""
    differences = [sparse.diags([-1.0, 1.0], [0, 1], (size - 1, size)) for size in hole.shape]
    laplacian = sparse.kronsum(*(each.T @ each for each in differences[::-1]), "csr")[hole.ravel()]
    values, source = (
        each.reshape(hole.size, -1) for each in (image, np.roll(image, np.negative(shift), (0, 1)))
    )
    result = values.copy()
    wanted = laplacian @ source - laplacian[:, ~hole.ravel()] @ values[~hole.ravel()]
    result[hole.ravel()] = spsolve(laplacian[:, hole.ravel()], wanted).reshape(wanted.shape)
    return result.reshape(image.shape)


def _cloned(lab):
    hole = np.zeros(lab.shape[:2], bool)
    hole[23:31, 30:38] = True  # its middle is at 27, 34; the source's at 87, 113
    return seamless_clone(lab, hole, (60, 79))


CASES = [
    (
        {"op": "heal", "source": [113 / 151, 87 / 117], "mask": {"rectangle": [0.2, 0.2, 0.25, 0.265]}},
        _cloned,
    ),
]
