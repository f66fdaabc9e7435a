// Sends one drop over PUB/SUB: node sensor.mjs [ENDPOINT [NAME]]
import { encode } from "@msgpack/msgpack";
import { XPublisher } from "zeromq";
import { dropPackets } from "./drop.mjs";

const [endpoint = "tcp://127.0.0.1:5555", name = "javascript"] = process.argv.slice(2);
const TIMEOUT_MS = 10_000;

// noDrop waits at a full queue, and linger sends what is still queued at exit.
const socket = new XPublisher({ noDrop: true, linger: TIMEOUT_MS, sendTimeout: TIMEOUT_MS, receiveTimeout: TIMEOUT_MS });
socket.connect(endpoint);
try {
  await socket.receive(); // the daemon's subscription: anything sent before it would be discarded
  let seq = 0;
  for await (const packet of dropPackets()) {
    await socket.send([`accel/${name}`, encode({ ...packet, seq: seq++ })]);
  }
  console.log(`Sent ${seq} packets.`);
} catch (error) {
  if (error.code !== "EAGAIN") throw error;
  console.error(`No daemon is taking samples at ${endpoint}.`);
  process.exitCode = 1;
} finally {
  socket.close();
}
