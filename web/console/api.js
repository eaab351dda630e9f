// Talking to the daemon.

import { keepConnected } from "../common/socket.js";

/** The daemon's word on why something was not done. */
export class Refusal extends Error {
  constructor({ cause, remedy }, status) {
    super(cause);
    Object.assign(this, { remedy, status });
  }
}

const NO_ANSWER = { cause: "The booth did not answer.", remedy: "Check the connection." };

export async function call(method, path, body) {
  const response = await fetch(`api/${path}`, {
    method,
    headers: body && { "Content-Type": "application/json" },
    body: body && JSON.stringify(body),
  }).catch(() => null);
  const answer = await response?.json().catch(() => null);
  if (!response?.ok) throw new Refusal(answer?.error ?? NO_ANSWER, response?.status);
  return answer;
}

/** `render` gets the booth's state at each change. While it is stale, `online` is false. */
export function followBooth(render) {
  let state = null;
  const update = (next) => {
    state = next;
    document.body.dataset.link = state?.online ? "up" : "down";
    if (state) render(state);
  };
  keepConnected("api/live", {
    onMessage: (message) => {
      const isUpgraded = state && state.pages_built !== message.pages_built;
      if (isUpgraded) location.reload();
      else update({ ...message, online: true });
    },
    onLost: () => {
      update(state && { ...state, online: false });
      signInIfAsked();
    },
  });
}

/** A WebSocket is not told why it was refused, and the token may have changed. */
async function signInIfAsked() {
  const response = await fetch("healthz", { method: "HEAD" }).catch(() => null);
  if (response?.status === 401) location.reload();
}
