// Sends one drop, and keeps each packet until it is stored: node acknowledged-sensor.mjs [ENDPOINT [NAME]]
import { randomInt } from "node:crypto";
import { decode, encode } from "@msgpack/msgpack";
import { Dealer } from "zeromq";
import { dropPackets } from "./drop.mjs";

const [endpoint = "tcp://127.0.0.1:5557", name = "javascript"] = process.argv.slice(2);
const MAX_HELD = 1000;
const RETRY_MS = 1000;
const GIVE_UP_MS = 60_000;
const PAUSE = new Uint8Array(0);

const socket = new Dealer({ linger: 0, sendTimeout: 0, receiveTimeout: 10 });
socket.connect(endpoint);

const run = randomInt(2 ** 48 - 1);
const held = []; // the bodies of packets base, base + 1, …
let base = 0;
let progressAt = Date.now();
let retriedAt = 0;

// A full queue or an empty inbox is no failure: the retry makes up for a send that did not happen.
function ignoreTimeout(error) {
  if (error.code !== "EAGAIN") throw error;
}

async function sendFrom(first) {
  for (let seq = Math.max(first, base); seq < base + held.length; seq++) {
    await socket.send([`accel/${name}`, encode({ run, seq, base }), held[seq - base]]).catch(ignoreTimeout);
  }
}

const sendNewest = () => sendFrom(base + held.length - 1);

async function obey(answer) {
  if (answer.run !== undefined && answer.run !== run) return;
  if (answer.error !== undefined) console.error(`Refused: ${answer.error}`);
  if (answer.resend !== undefined) await sendFrom(answer.resend);
  if (answer.stored > base) {
    held.splice(0, answer.stored - base);
    base = answer.stored;
    progressAt = Date.now();
  }
}

// Handles the answers that have come, and goes on until no more than `most` packets are held.
async function settle(most) {
  for (;;) {
    const frames = await socket.receive().catch(ignoreTimeout);
    if (frames) await obey(decode(frames[1]));
    if (held.length && Date.now() - progressAt > GIVE_UP_MS) {
      console.error(`No acknowledgement from ${endpoint}: ${held.length} packets may be lost.`);
      process.exit(1);
    }
    if (held.length && Date.now() - Math.max(progressAt, retriedAt) > RETRY_MS) {
      retriedAt = Date.now();
      await sendNewest();
    }
    if (!frames && held.length <= most) return;
  }
}

async function send(body) {
  if (!held.length) progressAt = Date.now();
  held.push(body);
  await sendNewest();
  await settle(MAX_HELD - 1);
}

for await (const packet of dropPackets()) await send(encode(packet));
await send(PAUSE);
await settle(0);
socket.close();
console.log(`The daemon has stored all ${base} packets.`);
