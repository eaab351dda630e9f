// The controls and messages that lie over the scene.

import { $, h, setText, whenChanged } from "../common/dom.js";

const ERROR_MS = 8000;

export class Panel {
  #timers = new Map();

  constructor({ onChoose, onSay, onTracker, onMicrophone, onHeadset }) {
    this.form = $("#say");
    this.form.addEventListener("submit", (event) => {
      event.preventDefault();
      $("#error").hidden = true;
      const { text, ...manner } = Object.fromEntries(new FormData(this.form));
      const chosen = Object.entries(manner).filter(([, value]) => value);
      onSay({ text, ...Object.fromEntries(chosen) });
      this.form.elements.text.select(); // ready to be replaced, or mended if it is refused
    });
    $("#microphone").addEventListener("click", onMicrophone);
    $("#headset").addEventListener("click", onHeadset);

    this.showGuests = whenChanged((guests, you, greeter) => {
      const focused = document.activeElement?.dataset.id;
      const chips = guests.map((guest) => chip(guest, you, greeter, onChoose));
      $("#guests").replaceChildren(...chips.map((button) => h("li", {}, button)));
      chips.find((button) => button.dataset.id === focused)?.focus();
      $("fieldset", this.form).disabled = !you && !greeter;
      this.form.elements.text.placeholder = you || greeter
        ? "Say something, in English or Mandarin"
        : "Choose your avatar to speak";
    });
    $("#tracker").addEventListener("change", ({ target }) => onTracker(Number(target.value) || null));
    this.showTrackers = whenChanged((ports, chosen) => {
      const listed = ports.map((port) => h("option", { value: port }, `Tracker on port ${port}`));
      $("#tracker").replaceChildren(h("option", { value: "" }, "No tracker"), ...listed);
      $("#tracker").value = chosen ?? "";
      $("#tracker").parentElement.hidden = !ports.length;
    });
    this.showChoices = whenChanged(({ expressions, gestures, longest_speech }) => {
      const { emotion, gesture, text } = this.form.elements;
      emotion.replaceChildren(...options("Expression", expressions));
      gesture.replaceChildren(...options("Gesture", gestures));
      text.maxLength = longest_speech;
    });
  }

  showDevices({ microphone, headset, canEnter }) {
    $("#headset").disabled = !canEnter;
    $("#microphone").setAttribute("aria-pressed", microphone);
    setText($("#headset"), headset ? "Leave VR" : "Enter VR");
  }

  showStatus(text) {
    setText($("#status"), text);
    $("#status").hidden = !text;
  }

  showCaption(name, words, seconds) {
    this.#flash($("#caption"), 1000 * seconds, h("b", {}, h("bdi", {}, name)), words);
  }

  hideCaption() {
    $("#caption").hidden = true;
  }

  showError(text) {
    this.#flash($("#error"), ERROR_MS, text);
  }

  #flash(element, milliseconds, ...content) {
    element.replaceChildren(...content);
    element.hidden = false;
    clearTimeout(this.#timers.get(element));
    const hide = () => {
      element.replaceChildren();
      element.hidden = true;
    };
    this.#timers.set(element, setTimeout(hide, milliseconds));
  }
}

function chip({ id, name, height_m, worn, loaded }, you, greeter, onChoose) {
  const mine = id === you;
  const role = id === greeter ? "greeter" : worn && "taken";
  const note = mine ? "you" : loaded ? role || `${height_m.toFixed(2)} m` : "arriving";
  const properties = {
    class: "button",
    "data-id": id,
    "aria-pressed": String(mine),
    disabled: !mine && Boolean(role || !loaded),
    onclick: () => onChoose(mine ? null : id),
  };
  return h("button", properties, h("bdi", {}, name), h("small", {}, note));
}

function options(heading, names) {
  const title = (name) => name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");
  const listed = [...names].sort().map((name) => h("option", { value: name }, title(name)));
  return [h("option", { value: "" }, heading), ...listed];
}
