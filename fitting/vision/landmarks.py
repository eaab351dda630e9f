"""Names for MediaPipe's 468 face landmarks and the ten iris points that follow them.

Left and right are the person's own. Rings start at a corner and run along the lower edge first.
"""

import numpy as np

MESH_COUNT = 468
COUNT = 478

RIGHT_EYE = np.array([33, 7, 163, 144, 145, 153, 154, 155, 133, 173, 157, 158, 159, 160, 161, 246])
LEFT_EYE = np.array(
    [263, 249, 390, 373, 374, 380, 381, 382, 362, 398, 384, 385, 386, 387, 388, 466]
)
RIGHT_IRIS = np.arange(468, 473)  # the centre, then four points on the rim
LEFT_IRIS = np.arange(473, 478)
EYES = (RIGHT_EYE, LEFT_EYE)
IRISES = (RIGHT_IRIS, LEFT_IRIS)
PUPILS = np.array([RIGHT_IRIS[0], LEFT_IRIS[0]])

RIGHT_BROW = np.array([46, 53, 52, 65, 55, 107, 66, 105, 63, 70])
LEFT_BROW = np.array([276, 283, 282, 295, 285, 336, 296, 334, 293, 300])
OUTER_LIPS = np.array(
    [61, 146, 91, 181, 84, 17, 314, 405, 321, 375, 291, 409, 270, 269, 267, 0, 37, 39, 40, 185]
)
INNER_LIPS = np.array(
    [78, 95, 88, 178, 87, 14, 317, 402, 318, 324, 308, 415, 310, 311, 312, 13, 82, 81, 80, 191]
)
NOSE = np.array([168, 197, 5, 4, 129, 98, 97, 2, 326, 327, 358])
# From one ear to the other, by the chin.
JAW = np.array(
    [234, 93, 132, 58, 172, 136, 150, 149, 176, 148, 152]  # noqa: RUF005
    + [377, 400, 378, 379, 365, 397, 288, 361, 323, 454]
)
HAIRLINE = np.array([356, 389, 251, 284, 332, 297, 338, 10, 109, 67, 103, 54, 21, 162, 127])
OVAL = np.concatenate([JAW, HAIRLINE])
CHEEKS = np.array([50, 101, 118, 205, 280, 330, 347, 425])

NOSE_TIP, CHIN = 4, 152
