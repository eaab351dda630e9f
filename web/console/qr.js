// A take-home link, and its QR code.

import { svg } from "../common/dom.js";
import { call } from "./api.js";

/** @typedef {{url: string, expires: number, is_local: boolean, qr: string[]}} Link */

const QUIET_ZONE = 4; // modules, as the standard asks

/** @param {string} guest @returns {Promise<Link>} */
export const linkOf = (guest) => call("POST", `guests/${guest}/link`);

/** Dark on light, whatever the page: some phones read no other kind. @param {Link} link */
export function qrCode({ qr }) {
  const side = qr.length + 2 * QUIET_ZONE;
  const modules = qr.flatMap((row, y) =>
    [...row].map((bit, x) => (bit === "1" ? `M${x + QUIET_ZONE} ${y + QUIET_ZONE}h1v1h-1z` : "")),
  );
  return svg(
    "svg",
    { class: "qr", viewBox: `0 0 ${side} ${side}`, "aria-hidden": "true" },
    svg("rect", { width: side, height: side, fill: "#fff" }),
    svg("path", { d: modules.join(""), "shape-rendering": "crispEdges" }),
  );
}
