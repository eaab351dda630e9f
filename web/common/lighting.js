// Lighting for faces. Their textures are photographs that are already lit, so it is soft.

import { DirectionalLight, Group, HemisphereLight, NeutralToneMapping, WebGLRenderer } from "three";

/** For someone near the origin who faces +z. */
export function studioLights() {
  const lamp = (colour, intensity, ...position) => {
    const light = new DirectionalLight(colour, intensity);
    light.position.set(...position);
    return light;
  };
  return new Group().add(
    new HemisphereLight(0xffffff, 0xa8a4a4, 1.7),
    lamp(0xfff6ec, 1.5, -1.2, 1.6, 2.5),
    lamp(0xdfeaff, 1.1, 2, 1.2, -2),
  );
}

/** Throws if the browser has no WebGL. */
export function createRenderer(canvas, options = {}) {
  const renderer = new WebGLRenderer({ canvas, antialias: true, ...options });
  renderer.toneMapping = NeutralToneMapping; // keeps skin its own colour
  renderer.setPixelRatio(Math.min(devicePixelRatio, 2));
  return renderer;
}
