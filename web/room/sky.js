// Dusk on another world: a glowing horizon, stars, a ringed planet and far hills. All unlit.

import {
  BackSide,
  BufferGeometry,
  Color,
  DoubleSide,
  Float32BufferAttribute,
  Group,
  MathUtils,
  Mesh,
  MeshBasicMaterial,
  Points,
  PointsMaterial,
  RingGeometry,
  SphereGeometry,
  Vector3,
} from "three";

const { seededRandom, smoothstep } = MathUtils;
const RADIUS = 400;
export const HAZE = new Color("#b0688c");
// By the sine of the elevation.
const BANDS = [
  [0, "#ffc48c"],
  [0.05, "#f7957f"],
  [0.13, "#b5608f"],
  [0.25, "#583d8c"],
  [0.45, "#262260"],
  [1, "#100f33"],
];
const HILLS = [
  [300, 26, "#a85f90"],
  [220, 15, "#7d4a88"],
  [150, 7.5, "#573a78"],
];

export function sky() {
  seededRandom(7);
  return new Group().add(dome(), stars(), planet(), moon(), ...HILLS.map(hills));
}

/** A mesh whose colour at each vertex is `paint(position)`: [r, g, b] or [r, g, b, a]. */
export function painted(geometry, paint, options = {}) {
  const { position } = geometry.attributes;
  const colours = Array.from({ length: position.count }, (_, index) => [
    ...paint(new Vector3().fromBufferAttribute(position, index)),
  ]);
  geometry.setAttribute("color", new Float32BufferAttribute(colours.flat(), colours[0].length));
  return new Mesh(geometry, new MeshBasicMaterial({ vertexColors: true, fog: false, ...options }));
}

function skyColour(height) {
  const above = Math.max(
    1,
    BANDS.findIndex(([start]) => start >= Math.min(height, 1)),
  );
  const [[low, from], [high, to]] = [BANDS[above - 1], BANDS[above]];
  return new Color(from).lerp(new Color(to), Math.max(0, (height - low) / (high - low)));
}

function dome() {
  const geometry = new SphereGeometry(RADIUS, 24, 48, 0, 2 * Math.PI, 0, 0.52 * Math.PI);
  return painted(geometry, ({ y }) => skyColour(y / RADIUS), { side: BackSide, dithering: true });
}

function stars() {
  const places = Array.from({ length: 1400 }, () => {
    const tilt = Math.acos(0.13 + 0.87 * seededRandom());
    return new Vector3().setFromSphericalCoords(RADIUS - 10, tilt, 2 * Math.PI * seededRandom());
  });
  const geometry = new BufferGeometry().setFromPoints(places);
  const glow = places.flatMap(({ y }) => [1, 0.95, 0.9, seededRandom() * smoothstep(y, 40, 120)]);
  geometry.setAttribute("color", new Float32BufferAttribute(glow, 4));
  const look = { size: 2, sizeAttenuation: false, vertexColors: true, transparent: true };
  return new Points(geometry, new PointsMaterial({ ...look, fog: false }));
}

/** A globe lit from the sunset below it, whose night side melts into the sky. */
function globe(radius, centre, surface) {
  const sun = new Vector3(-0.8, -0.1, 0.6).normalize();
  const mesh = painted(new SphereGeometry(radius, 40, 64), (place) => {
    const day = smoothstep(place.dot(sun) / radius, -0.1, 0.8);
    const night = skyColour(place.clone().add(centre).normalize().y);
    return night.lerp(surface(place.y / radius), 0.06 + 0.88 * day);
  });
  mesh.position.copy(centre);
  return mesh;
}

function planet() {
  const belts = (y) => 0.5 + 0.3 * Math.sin(11 * y) + 0.2 * Math.sin(27 * y + 1);
  const surface = (y) => new Color("#ffe3bd").lerp(new Color("#e58d7c"), belts(y));
  const opacity = (r) =>
    0.5 * Math.sin((Math.PI * (r - 35)) / 20) * (0.7 + 0.3 * Math.sin(1.3 * r));
  const rings = painted(
    new RingGeometry(35, 55, 96, 24).rotateX(0.32 - Math.PI / 2),
    (place) => [1, 0.8, 0.66, Math.max(0, opacity(place.length()))],
    { transparent: true, side: DoubleSide, depthWrite: false },
  );
  rings.rotation.set(0.12, 0, 0.3);
  return globe(26, new Vector3(135, 52, -300), surface).add(rings);
}

function moon() {
  return globe(6, new Vector3(-150, 66, -320), () => new Color("#e4ecff"));
}

function hills([distance, height, colour]) {
  const phases = [3, 7, 16, 37].map((waves) => [waves, 2 * Math.PI * seededRandom()]);
  const crest = (angle) =>
    phases.reduce(
      (sum, [waves, phase]) => sum + Math.abs(Math.sin(waves * angle + phase)) / waves ** 0.7,
      0,
    );
  const geometry = new RingGeometry(distance - 1, distance, 360, 1).rotateX(-Math.PI / 2);
  const { position } = geometry.attributes;
  for (let index = 0; index < position.count; index++) {
    const angle = Math.atan2(position.getX(index), position.getZ(index));
    position.setY(index, index < position.count / 2 ? -3 : height * (1.15 - crest(angle)));
  }
  const paint = ({ y }) => new Color(colour).lerp(HAZE, y < 0 ? 0.55 : 0);
  return painted(geometry, paint, { side: DoubleSide });
}
