// Building and updating elements. Strings only ever become text.

export const $ = (selector, within = document) => within.querySelector(selector);
export const $$ = (selector, within = document) => [...within.querySelectorAll(selector)];

/** `on…` properties are listeners and the rest are attributes. False and null are left out. */
export const h = (tag, ...rest) => fill(document.createElement(tag), ...rest);
export const svg = (tag, ...rest) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), ...rest);

function fill(element, properties = {}, ...children) {
  const isGiven = (value) => value !== false && value != null;
  for (const [name, value] of Object.entries(properties)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (isGiven(value)) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...children.flat().filter(isGiven));
  return element;
}

/** Only if it differs: a screen reader announces each write, and a selection is lost by one. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** `draw`, skipped whenever its arguments are the same as last time. */
export function whenChanged(draw) {
  let last;
  return (...values) => {
    const key = JSON.stringify(values);
    if (key === last) return;
    last = key;
    draw(...values);
  };
}
