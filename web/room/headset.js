// A WebXR session, standing where one's own avatar stands.

import { Group, Quaternion, Vector3 } from "three";

export class Headset {
  /** The floor of the play area, in the room. */
  floor = new Group();

  constructor(renderer, camera, onChange) {
    Object.assign(this, { xr: renderer.xr, camera });
    this.floor.add(camera);
    this.xr.enabled = true;
    this.xr.addEventListener("sessionstart", onChange);
    this.xr.addEventListener("sessionend", () => {
      this.floor.position.set(0, 0, 0);
      this.floor.rotation.y = 0;
      onChange();
    });
  }

  get active() {
    return this.xr.isPresenting;
  }

  async enter(guest) {
    if (!isSecureContext) throw new Error("VR needs HTTPS. Start the room with --tls-cert.");
    if (!(await navigator.xr?.isSessionSupported("immersive-vr"))) {
      throw new Error("This browser has no headset. Open the room in a headset's own browser.");
    }
    const session = await navigator.xr.requestSession("immersive-vr", {
      requiredFeatures: ["local-floor"],
      optionalFeatures: ["hand-tracking"],
    });
    await this.xr.setSession(session);
    this.standAt(guest);
  }

  /** With no guest, it stays where it is. */
  standAt(guest) {
    if (!guest || !this.active) return;
    this.floor.position.copy(guest.home);
    this.floor.rotation.y = guest.homeYaw + Math.PI; // a session starts out looking along -Z
  }

  leave() {
    return this.xr.getSession()?.end();
  }

  /** The head and hands in the room's frame, or null while the head is not tracked. */
  read(frame) {
    const space = this.xr.getReferenceSpace();
    const viewer = frame.getViewerPose(space);
    if (!viewer) return null;
    const tracked = { head: this.#inRoom(viewer, 0) };
    for (const { handedness, gripSpace, gamepad } of frame.session.inputSources) {
      const grip = handedness !== "none" && gripSpace && frame.getPose(gripSpace, space);
      const [trigger, squeeze] = gamepad?.buttons ?? [];
      const grasp = Math.max(trigger?.value ?? 0, squeeze?.value ?? 0);
      if (grip) tracked[handedness] = this.#inRoom(grip, grasp);
    }
    return tracked;
  }

  #inRoom(
    {
      transform: {
        position,
        orientation: { x, y, z, w },
      },
    },
    grasp,
  ) {
    return {
      position: this.floor.localToWorld(new Vector3().copy(position)).toArray(),
      quaternion: new Quaternion(x, y, z, w).premultiply(this.floor.quaternion).toArray(),
      grasp,
    };
  }
}
