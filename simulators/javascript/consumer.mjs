// Prints each episode once, in order, as a line of JSON: node consumer.mjs [ENDPOINT [AFTER_ID [STORE]]]
import { decode } from "@msgpack/msgpack";
import { Subscriber } from "zeromq";

const [endpoint = "tcp://127.0.0.1:5556", after, savedStore] = process.argv.slice(2);
if (after !== undefined && !/^\d+$/.test(after)) {
  console.error(`AFTER_ID must be a whole number, not ${after}.`);
  process.exit(2);
}
const token = process.env.STREAMCDT_TOKEN;

let last = after === undefined ? undefined : Number(after);
let store = savedStore;
let api; // known from the first heartbeat

function handle(episode) {
  console.log(JSON.stringify(episode));
  last = episode.id;
}

function skipTo(id) {
  if (id > last) console.error(`Episodes ${last + 1} to ${id} are no longer stored.`);
  last = id;
}

async function fetchUpTo(id) {
  while (last < id) {
    const response = await fetch(`${api}/api/episodes?after=${last}&limit=1000`, {
      headers: token ? { Authorization: `Bearer ${token}` } : {},
      signal: AbortSignal.timeout(10_000),
    });
    if (!response.ok) throw new Error(`status ${response.status}, ${await response.text()}`);
    const episodes = (await response.json()).episodes.filter((episode) => episode.id <= id);
    if (!episodes.length) skipTo(id);
    for (const episode of episodes) {
      skipTo(episode.id - 1);
      handle(episode);
    }
  }
}

async function onHeartbeat(beat) {
  if (store !== undefined && beat.store !== store) {
    console.error("This is a new database: starting again from 0.");
    last = 0;
  } else if (beat.id < last) {
    console.error(`The database ends at ${beat.id}: going back to there.`);
    last = beat.id;
  }
  last ??= beat.id;
  if (!api || store !== beat.store) console.error(`Following store ${beat.store} after episode ${last}.`);
  store = beat.store;

  // The host is ours to choose, so that no message can send the token elsewhere.
  const url = new URL(beat.http);
  url.hostname = endpoint.startsWith("tcp://") ? new URL(endpoint).hostname : "127.0.0.1";
  api = url.origin;
  await fetchUpTo(beat.id).catch((error) => console.error(`Cannot fetch from ${api}, and will retry: ${error.message}`));
}

const socket = new Subscriber();
socket.subscribe("heartbeat", "episode");
socket.connect(endpoint);
for await (const [, body] of socket) {
  const event = decode(body);
  if (event.kind === "heartbeat") await onHeartbeat(event);
  // Any other episode is a repeat, or lies beyond a gap and is fetched at the next heartbeat.
  else if (event.kind === "episode" && api && event.id === last + 1) handle(event);
}
