// Where the guests stand: a lamplit wooden deck among glowing plants.

import {
  AdditiveBlending,
  BufferGeometry,
  CanvasTexture,
  CircleGeometry,
  Color,
  CylinderGeometry,
  Group,
  IcosahedronGeometry,
  Line,
  LineBasicMaterial,
  MathUtils,
  Mesh,
  MeshBasicMaterial,
  MeshLambertMaterial,
  Points,
  PointsMaterial,
  RingGeometry,
  SphereGeometry,
  SRGBColorSpace,
  Vector3,
} from "three";
import { mergeGeometries } from "three/addons/utils/BufferGeometryUtils.js";

import { HAZE, painted } from "./sky.js";

const { seededRandom, smoothstep } = MathUtils;
const STEP_M = 0.14; // from the ground up to the deck
const LAMP = "#ffd9a0";
const between = (low, high) => low + (high - low) * seededRandom();
const around = (radius, angle, y) => new Vector3().setFromCylindricalCoords(radius, angle, y);

export function terrace(radius) {
  seededRandom(11);
  return new Group().add(
    ground(radius),
    deck(radius),
    lamps(radius),
    rocks(radius),
    plants(radius),
  );
}

function drawn(size, draw) {
  const canvas = Object.assign(document.createElement("canvas"), { width: size, height: size });
  draw(canvas.getContext("2d"));
  return Object.assign(new CanvasTexture(canvas), { colorSpace: SRGBColorSpace, anisotropy: 4 });
}

/** Many small shapes as one mesh, since a headset pays for each that it draws. */
const merged = (shapes, material) => new Mesh(mergeGeometries(shapes), material);

function halos(places, colour, size) {
  const map = drawn(64, (pen) => {
    const fall = pen.createRadialGradient(32, 32, 0, 32, 32, 32);
    [1, 0.35, 0.1, 0].forEach((alpha, n) =>
      fall.addColorStop(n / 3, `rgb(255 255 255 / ${alpha})`),
    );
    pen.fillStyle = fall;
    pen.fillRect(0, 0, 64, 64);
  });
  const look = { map, size, color: colour, blending: AdditiveBlending, depthWrite: false };
  const material = new PointsMaterial({ ...look, transparent: true, opacity: 0.6 });
  return new Points(new BufferGeometry().setFromPoints(places), material);
}

function ground(radius) {
  const geometry = new RingGeometry(0, 1, 48, 30).rotateX(-Math.PI / 2);
  const { position } = geometry.attributes;
  for (let index = 0; index < position.count; index++) {
    const place = new Vector3().fromBufferAttribute(position, index);
    position.setXYZ(index, ...place.multiplyScalar(160 * place.lengthSq()).setY(-STEP_M));
  }
  return painted(geometry, (place) =>
    new Color("#6b4560")
      .lerp(new Color("#2f2758"), smoothstep(place.length(), radius - 1, radius + 3))
      .lerp(HAZE, 0.45 * smoothstep(place.length(), 5, 110)),
  );
}

function deck(radius) {
  const size = 1024;
  const map = drawn(size, (pen) => {
    const plank = (size * 0.09) / radius;
    pen.fillStyle = "#4a2c28";
    pen.fillRect(0, 0, size, size);
    for (let x = 0; x < size; x += plank) {
      for (let y = -between(0, 300); y < size; y += 300) {
        pen.fillStyle = `hsl(${between(23, 28)} 40% ${between(43, 49)}%)`;
        pen.fillRect(x + 0.5, y + 0.5, plank - 1, 299);
      }
    }
    const light = pen.createRadialGradient(512, 420, 60, 512, 512, 520);
    light.addColorStop(0, "rgb(255 214 160 / 35%)");
    light.addColorStop(0.6, "rgb(160 90 90 / 10%)");
    light.addColorStop(1, "rgb(45 25 70 / 60%)");
    pen.fillStyle = light;
    pen.fillRect(0, 0, size, size);
  });
  const top = new CircleGeometry(radius, 96).rotateX(-Math.PI / 2);
  const rim = new RingGeometry(radius - 0.02, radius + 0.03, 96).rotateX(-Math.PI / 2);
  const side = new CylinderGeometry(radius + 0.03, radius + 0.03, STEP_M, 96, 1, true);
  return new Group().add(
    new Mesh(top, new MeshBasicMaterial({ map })),
    new Mesh(rim.translate(0, 0.003, 0), new MeshBasicMaterial({ color: LAMP })),
    new Mesh(side.translate(0, -STEP_M / 2, 0), new MeshBasicMaterial({ color: "#3a2438" })),
  );
}

/** Posts round the deck, with strings of bulbs hanging between them. */
function lamps(radius) {
  const [count, bulbsPerSpan, height, sag] = [5, 13, 2.85, 0.4];
  const tops = Array.from({ length: count }, (_, n) =>
    around(radius + 0.15, (2 * Math.PI * (n + 0.5)) / count, height),
  );
  const posts = tops.map(({ x, z }) =>
    new CylinderGeometry(0.02, 0.03, height + STEP_M, 8).translate(x, (height - STEP_M) / 2, z),
  );
  // The span over the way in is left open, so that it hides nobody from a screen.
  const bulbs = tops.slice(1).flatMap((end, span) =>
    Array.from({ length: bulbsPerSpan + 1 }, (_, n) => {
      const share = n / bulbsPerSpan;
      return tops[span]
        .clone()
        .lerp(end, share)
        .setY(height - 4 * sag * share * (1 - share));
    }),
  );
  const wire = new Line(
    new BufferGeometry().setFromPoints(bulbs.map((bulb) => bulb.clone().setY(bulb.y + 0.03))),
    new LineBasicMaterial({ color: "#2a1d3d" }),
  );
  return new Group().add(
    merged(posts, new MeshBasicMaterial({ color: "#2a1d3d" })),
    merged(
      bulbs.map((bulb) => new SphereGeometry(0.028, 8, 6).translate(...bulb)),
      new MeshBasicMaterial({ color: "#fff3d6" }),
    ),
    wire,
    halos(bulbs, LAMP, 0.8),
  );
}

function rocks(radius) {
  const shapes = Array.from({ length: 70 }, () => {
    const distance = between(1.2, 6) ** 2;
    const size = between(0.1, 0.3) + 0.025 * distance;
    return new IcosahedronGeometry(size, 0)
      .rotateX(between(0, 3))
      .scale(between(1, 1.7), between(0.5, 0.9), between(1, 1.7))
      .translate(...around(radius + distance, between(0, 2 * Math.PI), -STEP_M));
  });
  return merged(shapes, new MeshLambertMaterial({ color: "#4a3c78" }));
}

function plants(radius) {
  const [stems, buds, glows] = [[], [], []];
  for (let clump = 0; clump < 44; clump++) {
    const centre = around(
      radius + between(0.8, 3.2) ** 2,
      between(0.9, 2 * Math.PI - 0.9),
      -STEP_M,
    );
    for (let shoot = 0; shoot < 4; shoot++) {
      const [height, lean, turn] = [between(0.25, 0.85), between(0.05, 0.4), between(0, 7)];
      const planted = (shape) =>
        shape
          .rotateX(lean)
          .rotateY(turn)
          .translate(...centre);
      stems.push(
        planted(new CylinderGeometry(0.005, 0.014, height, 4).translate(0, height / 2, 0)),
      );
      buds.push(planted(new SphereGeometry(0.032, 7, 5).scale(1, 1.5, 1).translate(0, height, 0)));
      glows.push(new Vector3().setFromSphericalCoords(height, lean, turn).add(centre));
    }
  }
  return new Group().add(
    merged(stems, new MeshBasicMaterial({ color: "#2f7080" })),
    merged(buds, new MeshBasicMaterial({ color: "#9bffe6" })),
    halos(glows, "#3fe0c5", 0.7),
  );
}
