// Lighting for faces. Their textures are photographs that are already lit, so it is soft.

import {
  CircleGeometry,
  DirectionalLight,
  Float32BufferAttribute,
  Group,
  HemisphereLight,
  Mesh,
  MeshBasicMaterial,
  WebGLRenderer,
} from "three";

/** For someone near the origin who faces +z. */
export function studioLights() {
  const lamp = (colour, intensity, ...position) => {
    const light = new DirectionalLight(colour, intensity);
    light.position.set(...position);
    return light;
  };
  return new Group().add(
    new HemisphereLight(0xffffff, 0xb8b4b4, 2),
    lamp(0xfffaf4, 1.35, -1.2, 1.6, 2.5),
    lamp(0xdfeaff, 1.1, 2, 1.2, -2),
  );
}

/** A soft dark spot to stand on, which costs far less than a cast shadow. */
export function floorShadow(radius = 0.42) {
  const disc = new CircleGeometry(radius, 32).rotateX(-Math.PI / 2);
  const colours = new Float32BufferAttribute(4 * disc.attributes.position.count, 4);
  disc.setAttribute("color", colours.setW(0, 0.7)); // the centre; the rim stays clear
  return new Mesh(disc, new MeshBasicMaterial({ vertexColors: true, transparent: true }));
}

/** With no tone mapping, so that skin keeps its own colour. Throws if there is no WebGL. */
export function createRenderer(canvas, options = {}) {
  const renderer = new WebGLRenderer({ canvas, antialias: true, ...options });
  renderer.setPixelRatio(Math.min(devicePixelRatio, 2));
  return renderer;
}
