// Keeps a folder in step with a booth, by "Following the log" in docs/protocol.md.
//
//   npm ci
//   node subscribe.js tcp://HOST:N FOLDER [--key FILE] [--group NAME]...

import fs from "node:fs";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { crc32 } from "node:zlib";
import { decode, encode } from "@msgpack/msgpack";
import { Dealer, Subscriber } from "zeromq";

const SILENCE_MS = 5000;
const MAX_PATIENCE_MS = 120_000;
const ID = /^[0-9a-z][0-9a-z-]{0,63}$/;

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { key: { type: "string" }, group: { type: "string", multiple: true } },
});
const [address, folder] = positionals;
const [, host, port] = /^(tcp:\/\/.+):(\d+)$/.exec(address) ?? [];
if (!port || !folder) {
  console.error("usage: node subscribe.js tcp://HOST:N FOLDER [--key FILE] [--group NAME]...");
  process.exit(2);
}

const readJson = (file) => JSON.parse(fs.readFileSync(file, "utf8"));
const keys = values.key && readJson(values.key);
const security = keys && {
  curvePublicKey: keys.public_key,
  curveSecretKey: keys.secret_key,
  curveServerKey: keys.server_key,
};
const groups = values.group ?? [];
const cursorFile = path.join(folder, "cursors.json");
const cursors = fs.existsSync(cursorFile) ? readJson(cursorFile) : {};
let patience = SILENCE_MS;

function writeWhole(file, data) {
  fs.writeFileSync(`${file}.partial`, data, { flush: true });
  fs.renameSync(`${file}.partial`, file);
}

function advance(booth, seq) {
  cursors[booth] = Math.max(cursors[booth] ?? 0, seq);
  writeWhole(cursorFile, JSON.stringify(cursors));
}

function handle(event) {
  if (!ID.test(event.id)) throw new Error("an id is not valid");
  const file = path.join(folder, `${event.id}.glb`);
  if (event.type === "removal") {
    fs.rmSync(file, { force: true });
  } else if (crc32(event.glb) === event.crc32) {
    writeWhole(file, event.glb);
  } else {
    throw new Error(`${event.id} does not match its checksum`);
  }
  advance(event.booth, event.seq);
  console.log(JSON.stringify({ type: event.type, id: event.id, name: event.name }));
}

async function ask(dealer, request) {
  for (;;) {
    await dealer.send(encode({ version: 1, groups, ...request }));
    const frames = await dealer.receive().catch((error) => {
      // A slow link looks like a dead one until the whole avatar has crossed it.
      if (request.type === "next") patience = Math.min(2 * patience, MAX_PATIENCE_MS);
      throw error;
    });
    const reply = decode(frames.at(-1));
    if (reply.type !== "error") return reply;
    if (reply.code !== "busy") throw new Error(reply.reason);
    await sleep(20);
  }
}

async function follow(heartbeats, dealer) {
  const { booth, after } = await ask(dealer, { type: "hello" });
  const fromThisBooth = (message) => {
    if (message.booth !== booth) throw new Error("another booth answers here now");
    return message;
  };
  if (!(booth in cursors)) advance(booth, after);
  for (;;) {
    const reply = fromThisBooth(await ask(dealer, { type: "next", after: cursors[booth] }));
    if (reply.type !== "heartbeat") {
      handle(reply);
      continue;
    }
    advance(booth, reply.head);
    let heartbeat;
    do {
      const [, body] = await heartbeats.receive();
      heartbeat = fromThisBooth(decode(body));
    } while (heartbeat.head <= cursors[booth]);
  }
}

fs.mkdirSync(folder, { recursive: true });
for (;;) {
  const common = { ...security, linger: 0, ipv6: host.includes("[") };
  const heartbeats = new Subscriber({ ...common, receiveTimeout: SILENCE_MS });
  const dealer = new Dealer({ ...common, sendTimeout: SILENCE_MS, receiveTimeout: patience });
  heartbeats.subscribe("heartbeat");
  heartbeats.connect(`${host}:${port}`);
  dealer.connect(`${host}:${Number(port) + 1}`);
  try {
    await follow(heartbeats, dealer);
  } catch (error) {
    console.error(`Reconnecting: ${error.code === "EAGAIN" ? "no answer" : error.message}`);
  }
  heartbeats.close();
  dealer.close();
  await sleep(250);
}
