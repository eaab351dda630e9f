"""Where each of MediaPipe's landmarks lies on the rig's head."""

from functools import cache

from scipy.sparse import csr_array

from fitting.assets import load_arrays
from fitting.geometry.mesh import barycentric_matrix
from fitting.rig.anatomy import load_anatomy


@cache
def landmark_sites() -> csr_array:
    """(468, head points) operator: applied to a head's points it gives its landmarks."""
    arrays = load_arrays("landmark_sites")
    return barycentric_matrix(arrays["corners"], arrays["weights"], load_anatomy().count)
