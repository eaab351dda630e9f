// The room's page: it joins the scene, the controls and the devices to the server.

import { AmbientLight, AudioListener, PerspectiveCamera, Scene } from "three";

import { $ } from "../common/dom.js";
import { createRenderer, studioLights } from "../common/lighting.js";
import { keepConnected } from "../common/socket.js";
import { Company } from "./company.js";
import { Headset } from "./headset.js";
import { Menu } from "./menu.js";
import { Microphone } from "./microphone.js";
import { mirror } from "./mirror.js";
import { paced } from "./pacing.js";
import { Panel } from "./panel.js";
import { sky } from "./sky.js";
import { terrace } from "./terrace.js";
import { Viewpoint } from "./viewpoint.js";

const SEND_POSE_MS = 30;
const DECK_MARGIN_M = 1.3;
const STATION = new URLSearchParams(location.search).get("station");

const panel = new Panel({
  onChoose: (guest) => send({ type: "wear", guest }),
  onSay: (speech) => send({ type: "say", ...speech }),
  onTracker: (port) => send({ type: "track", port }),
  onMicrophone: toggleMicrophone,
  onHeadset: () => attempt(() => (headset.active ? headset.leave() : headset.enter(own()))),
});
const renderer = startRenderer();
const camera = new PerspectiveCamera(40, 1, 0.05, 900);
const listener = new AudioListener();
const headset = new Headset(renderer, camera.add(listener), () => {
  resize();
  refresh();
});
const lamplight = new AmbientLight(0xffd9b0, 0.7);
const scene = new Scene().add(sky(), studioLights(), lamplight, headset.floor);
const viewpoint = new Viewpoint(camera, renderer.domElement);
const company = new Company(scene, listener, refresh);
const microphone = new Microphone(listener.context, (sound) => send({ type: "hear", ...sound }));
const menu = new Menu(renderer.xr, headset.floor, {
  mute: toggleMicrophone,
  leave: () => attempt(() => headset.leave()),
});

let state = { guests: [], problems: {}, trackers: [], you: null };
let connected = false;
let reclaiming = null; // the avatar that was ours when the link dropped
let deck = null;
let [lastFrame, lastPose] = [0, 0];

const own = () => company.get(state.you);

const handlers = {
  welcome(choices) {
    panel.showChoices(choices);
    if (STATION) send({ type: "station", name: STATION });
  },
  error: ({ cause, remedy }) => panel.showError(`${cause} ${remedy}`),
  move: (message) => company.get(message.guest)?.track(message),
  mouth: ({ guest, weights }) => company.get(guest)?.setMouth(weights),
  motion: (message) => company.get(message.guest)?.setMotion(message),
  attend({ guest, toward, seconds }) {
    // Someone with no avatar is on the other side of the screen.
    company.get(guest)?.listen(company.get(toward)?.root.position ?? camera.position, seconds);
  },
  hush({ guest }) {
    if (company.get(guest)?.speaking) panel.hideCaption();
    company.get(guest)?.hush();
  },
  sound: (message) => company.get(message.guest)?.liveVoice.hear(message),
  speech: ({ guest: id, caption }) =>
    attempt(async () => {
      const guest = company.get(id);
      const seconds = await guest?.speak();
      if (seconds && caption) panel.showCaption(guest.name, caption, seconds);
    }),
  state(latest) {
    if (state.you && latest.you && latest.you !== state.you) microphone.stop(); // someone new
    [state, connected] = [latest, true];
    if (!deck) {
      deck = terrace(state.radius_m + DECK_MARGIN_M);
      scene.add(deck.add(mirror(state.radius_m, showReflection)));
    }
    const former = !state.you && !STATION && state.guests.find(({ id }) => id === reclaiming);
    if (!former) reclaiming = null;
    else if (!former.worn) send({ type: "wear", guest: reclaiming });
    company.match(state.guests);
    refresh();
  },
};

const send = keepConnected("api/live", {
  onMessage: (message) => handlers[message.type](message),
  onLost() {
    connected = false;
    reclaiming ??= state.you;
    refresh();
  },
});

function startRenderer() {
  try {
    return createRenderer($("#view"));
  } catch (error) {
    panel.showStatus("The room needs WebGL 2. Turn on this browser's graphics acceleration.");
    throw error;
  }
}

function toggleMicrophone() {
  return attempt(() => (microphone.active ? microphone.stop() : microphone.start()));
}

/** One's own head is seen in the mirror, and one's menu is not. */
function showReflection(reflecting) {
  if (!headset.active) return;
  own()?.showHead(reflecting);
  menu.visible = !reflecting;
}

async function attempt(action) {
  try {
    await action();
  } catch (error) {
    panel.showError(error.message);
  }
  refresh();
}

function refresh() {
  if (!state.you && !reclaiming) {
    if (!state.greeter || state.station) microphone.stop();
    if (!state.station) headset.leave()?.catch(() => {}); // it may be ending already
  }
  headset.standAt(own());
  menu.visible = headset.active;
  menu.setLabels({ mute: microphone.active ? "Mute" : "Unmute", leave: "Leave VR" });
  const guests = state.guests.map((guest) => ({ ...guest, loaded: !!company.get(guest.id) }));
  panel.showGuests(guests, state.you, state.greeter);
  panel.showTrackers(state.trackers, state.tracker);
  const canEnter = Boolean(state.you || state.station);
  panel.showDevices({ microphone: microphone.active, headset: headset.active, canEnter });
  panel.showStatus(status());
  for (const guest of company) guest.setFirstPerson(headset.active && guest === own());
  viewpoint.show(own() ? [own()] : [...company], !!own());
}

function status() {
  if (!connected) return "The room is out of reach. Trying again…";
  const [problem] = Object.entries(state.problems);
  if (problem) return problem.join(": ");
  if (state.station) return `${state.station}: ${own()?.name ?? "waiting for a guest"}`;
  if (STATION) return `Another page has become ${STATION}. Reload this one to take it back.`;
  if (!state.guests.length) return "Nobody is here yet. Step into the booth!";
  return state.you ? "" : state.greeter ? "Ask the greeter, or choose your avatar." : "Which one is you?";
}

function resize() {
  if (headset.active) return;
  renderer.setSize(innerWidth, innerHeight, false);
  camera.aspect = innerWidth / innerHeight;
  viewpoint.reframe();
}

function drive(frame, time, seconds) {
  const tracked = headset.read(frame);
  if (!tracked) return;
  renderer.xr.updateCamera(camera);
  menu.follow(camera, seconds);
  own()?.track(tracked, true);
  if (time - lastPose < SEND_POSE_MS) return;
  lastPose = time;
  send({ type: "move", ...tracked });
}

const draw = () => renderer.render(scene, camera);
const drawOnScreen = paced(renderer, draw);
renderer.setAnimationLoop((time, frame) => {
  const seconds = Math.max(0, time - lastFrame) / 1000;
  lastFrame = time;
  if (frame) drive(frame, time, seconds);
  else viewpoint.update(seconds);
  company.update(seconds);
  (frame ? draw : drawOnScreen)();
});
for (const touch of ["click", "keydown"]) addEventListener(touch, () => listener.context.resume());
addEventListener("resize", resize);
resize();
