// A name that floats over a head. It is drawn, so it is never anything but text.

import { CanvasTexture, Sprite, SpriteMaterial, SRGBColorSpace } from "three";

const [WIDTH, HEIGHT] = [512, 80];
const PADDING = 30;
const METRES = 0.72;

export function nameLabel(name) {
  const canvas = Object.assign(document.createElement("canvas"), { width: WIDTH, height: HEIGHT });
  const pen = canvas.getContext("2d");
  pen.font = '600 42px "Inter Variable", system-ui, sans-serif';
  const letters = [...name];
  let text = name;
  while (pen.measureText(text).width > WIDTH - 2 * PADDING) {
    letters.pop();
    text = `${letters.join("")}…`;
  }
  const width = pen.measureText(text).width + 2 * PADDING;
  pen.fillStyle = "rgb(21 18 46 / 70%)";
  pen.roundRect((WIDTH - width) / 2, 2, width, HEIGHT - 4, HEIGHT);
  pen.fill();
  Object.assign(pen, { fillStyle: "#fff6ea", textAlign: "center", textBaseline: "middle" });
  pen.fillText(text, WIDTH / 2, HEIGHT / 2 + 2);

  const map = Object.assign(new CanvasTexture(canvas), { colorSpace: SRGBColorSpace });
  const label = new Sprite(new SpriteMaterial({ map, fog: false, depthWrite: false }));
  label.scale.set(METRES, (METRES * HEIGHT) / WIDTH, 1);
  return label;
}
