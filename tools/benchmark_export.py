"""What each look costs: triangles, bytes, and CPU time to dress and export a figure.

python -m tools.benchmark_export
"""

import time
from collections.abc import Callable
from itertools import product
from statistics import median
from typing import get_args

import cv2
from threadpoolctl import threadpool_limits

from boothkit.photos import encode_jpeg
from fitting.export.glb import export_glb
from fitting.figure.dress import dress
from fitting.figure.neck import Figure, join
from fitting.options import Detail, FitOptions, Look
from fitting.parts.painted import painted_appearance
from fitting.shape.body.body import preset_body
from fitting.shape.head.head import preset_head

_RUNS = 15


def cpu_seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(_RUNS):
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return median(times)


def report(figure: Figure, options: FitOptions) -> str:
    model = dress(figure, options)
    triangles = sum(len(surface.mesh.triangles) for surface in model.surfaces)
    materials = len({surface.mesh.material for surface in model.surfaces})
    sparse, dense = (len(export_glb(model, dense_morphs=d)) / 1e6 for d in (False, True))
    seconds = cpu_seconds(lambda: export_glb(dress(figure, options)))
    one_jpeg = cpu_seconds(lambda: encode_jpeg(figure.appearance.head_texture))
    return (
        f"| {options.look} | {options.detail} | {triangles:,} | {materials} | {sparse:.2f} MB "
        f"| {dense:.2f} MB | {1000 * seconds:.0f} ms ({seconds / one_jpeg:.1f}x) |"
    )


def main() -> None:
    threadpool_limits(1)
    cv2.setNumThreads(1)
    figure = join(preset_body(FitOptions()), preset_head(), painted_appearance())
    print("| Look | Detail | Triangles | Materials | Size | With dense morphs | CPU time |")
    print("|---" * 7 + "|")
    for look, detail in product(get_args(Look), get_args(Detail)):
        print(report(figure, FitOptions(look=look, detail=detail)), flush=True)
    print("\nIn brackets: over the time to encode the head's texture as a JPEG.")


if __name__ == "__main__":
    main()
