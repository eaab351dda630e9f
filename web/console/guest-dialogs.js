// Renaming a guest, and giving them their take-home link.

import { $, setText } from "../common/dom.js";
import { call } from "./api.js";
import { linkOf, qrCode } from "./qr.js";

/** @param {{guest: string, name: string, group: string}} take */
export function askForName({ guest, name, group }) {
  const [dialog, form] = [$("#rename-dialog"), $("#rename-dialog form")];
  const fields = form.elements;
  [fields.name.value, fields.group.value] = [name, group];
  setText($("#rename-fault"), "");
  form.onsubmit = (/** @type {SubmitEvent} */ event) => {
    event.preventDefault();
    call("PATCH", `guests/${guest}`, { name: fields.name.value, group: fields.group.value }).then(
      () => dialog.close(),
      // A toast would lie under the dialog.
      ({ message, remedy }) => setText($("#rename-fault"), `${message} ${remedy}`),
    );
  };
  dialog.showModal();
  fields.name.select();
}

/** @param {{guest: string}} take */
export async function showLink({ guest }) {
  const link = await linkOf(guest);
  const dialog = $("#link-dialog");
  $("#link-code").replaceChildren(qrCode(link));
  Object.assign($("a", dialog), { href: link.url, textContent: link.url });
  setText($("#link-expires"), new Date(1000 * link.expires).toLocaleString());
  $("#link-is-local").hidden = !link.is_local;
  dialog.showModal();
}
