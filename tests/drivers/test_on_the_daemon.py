import json

from calibration.file import save_calibration
from drivers import DeviceSpec
from drivers.simulated.booth import (
    COLOUR_REGISTRATION,
    DEPTH_CAMERA,
    simulated_config,
    true_calibration,
)
from drivers.simulated.darkroom import developed
from drivers.simulated.scene import Scene
from tests.drivers.bridges import BridgeProcess, with_python_path
from tests.support.daemon import REDUCTION, Daemon, write_toml


def test_a_booth_with_a_plugin_camera_outlives_its_bridge(tmp_path, plugin_site):
    photo = developed(Scene(), "top", REDUCTION)
    (tmp_path / "share").mkdir()
    (tmp_path / "share/guest.jpg").write_bytes(photo)
    save_calibration(true_calibration(REDUCTION), tmp_path / "calibration.json")
    bridge = BridgeProcess(tmp_path / "bridge", "depth", "simulated", f"stage={tmp_path / 'stage'}")
    tables = simulated_config(tmp_path / "stage", REDUCTION) | {"calibration": "calibration.json"}
    tables["cameras"]["top"] = {"driver": "newest", "folder": "share"}
    tables["depth"] = {"driver": "remote", "address": bridge.address, "timeout_s": 60}
    config = write_toml(tmp_path / "booth.toml", tables)
    environment = with_python_path(plugin_site)
    booth = Daemon(tmp_path, "--config", config, env=environment)

    with bridge, booth:
        bridge.kill()
        [problem] = booth.until(lambda state: not state["ready"])["problems"]
        assert "depth sensor" in problem["cause"] and bridge.address in problem["cause"]
        assert "capturectl bridge" in problem["remedy"]
        assert bridge.address in booth.cli("snap", expect=1).stderr

        doctor = booth.cli("doctor", "--config", config, "--json", expect=1, env=environment)
        checks = {check["name"]: check["state"] for check in json.loads(doctor.stdout)["checks"]}
        assert [name for name, state in checks.items() if state != "ok"] == ["depth"]
        assert "daemon" in checks and "ports" not in checks

        bridge.start()
        booth.until_ready()
        with DeviceSpec("depth", "depth", "remote", {"address": bridge.address}).build() as sensor:
            assert sensor.intrinsics.cx == DEPTH_CAMERA.matrix[0, 2]
            assert sensor.colour_registration == COLOUR_REGISTRATION
        take = booth.snap()
        assert take["state"] == "published", take
        assert [path.read_bytes() for path in booth.data_dir.rglob("top.jpg")] == [photo]
        [colour] = booth.data_dir.rglob("depth-colour.jpg")
        assert colour.read_bytes() == developed(Scene(), "colour", 1)
        with booth.subscriber() as host:
            assert host.receive(timeout=60).id == take["id"]
