// A mirror across the open side of the horseshoe, wide enough for everyone to find themselves.
// It has no back, so it hides nobody from a screen that looks in from the door.

import { Group, Mesh, MeshBasicMaterial, PlaneGeometry } from "three";
import { Reflector } from "three/addons/objects/Reflector.js";

const HEIGHT_M = 2.3;
const FRAME_M = 0.05;
const PIXELS = 1024;

/**
 * @param {number} radius of the guests' places, in metres
 * @param {(reflecting: boolean) => void} onReflect called before and after each reflection
 */
export function mirror(radius, onReflect) {
  const width = 2 * radius + 0.6;
  const glass = new Reflector(new PlaneGeometry(width, HEIGHT_M), {
    textureWidth: PIXELS,
    textureHeight: PIXELS,
    color: 0xb4b6bc, // blended as an overlay in linear light, so this dims it slightly
  });
  const reflect = glass.onBeforeRender;
  glass.onBeforeRender = (...given) => {
    onReflect(true);
    reflect.apply(glass, given);
    onReflect(false);
  };
  const frame = new Mesh(
    new PlaneGeometry(width + 2 * FRAME_M, HEIGHT_M + 2 * FRAME_M).translate(0, 0, -0.02),
    new MeshBasicMaterial({ color: "#ffd9a0" }),
  );
  const whole = new Group().add(glass, frame);
  whole.name = "Mirror";
  whole.position.set(0, HEIGHT_M / 2 + FRAME_M, 0.34 * radius + 0.6); // clear of the last places
  whole.rotation.y = Math.PI;
  return whole;
}
