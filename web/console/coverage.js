// A camera's last picture with the corners found, where the board has been, and where it is wanted next.

import { h, svg } from "../common/dom.js";

const NEAR = 1.18;
const FAR = 0.82;
// The length of the left, right, top and bottom edges of a board that is tilted so.
const TILTS = {
  flat: [1, 1, 1, 1],
  left: [NEAR, FAR, 1, 1],
  right: [FAR, NEAR, 1, 1],
  up: [1, 1, NEAR, FAR],
  down: [1, 1, FAR, NEAR],
};

export function coveragePlot(name, { size: [width, height], coverage, boards }, target, shot) {
  const percent = `${Math.round(100 * coverage)}%`;
  const found = shot ? `, ${shot.corners.length || "no"} corners found` : "";
  const outline = (corners, kind) =>
    svg("polygon", {
      class: kind,
      points: corners.map(([x, y]) => [x * width, y * height]).join(" "),
    });
  const thirds = [1, 2].map(
    (k) => `M${(k * width) / 3} 0V${height}M0 ${(k * height) / 3}H${width}`,
  );
  return h(
    "figure",
    { class: "coverage" },
    svg(
      "svg",
      {
        viewBox: `0 0 ${width} ${height}`,
        role: "img",
        "aria-label": `${name}: ${percent} covered`,
      },
      svg("rect", { width, height }),
      shot && svg("image", { href: shot.picture, width, height, preserveAspectRatio: "none" }),
      svg("path", { d: thirds.join("") }),
      boards.map((corners) => outline(corners, "board")),
      shot?.corners.map(([cx, cy]) => svg("circle", { cx, cy, r: width / 110 })),
      target && outline(targetCorners(target, width / height), "target"),
    ),
    h("figcaption", {}, h("b", {}, name), ` ${percent} covered${found}`),
  );
}

function targetCorners({ centre: [x, y], tilt }, aspect) {
  const [left, right, top, bottom] = TILTS[tilt];
  const [across, down] = [0.19, 0.13 * aspect];
  return [
    [x - across * top, y - down * left],
    [x + across * top, y - down * right],
    [x + across * bottom, y + down * right],
    [x - across * bottom, y + down * left],
  ];
}
