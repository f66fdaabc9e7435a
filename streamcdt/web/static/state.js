// What the panels share. They hear the stream's messages by `kind`, and each other's by the names below.

export const state = {
  sensor: new URLSearchParams(location.hash.slice(1)).get("sensor") || null, // announced as "chosen"
  model: null, // the body of /api/model, announced as "described"
  connected: false,
  teaching: false,
};

const listeners = new Map();

export function on(kind, listener) {
  listeners.set(kind, [...(listeners.get(kind) ?? []), listener]);
}

export function announce(kind, message) {
  for (const listener of listeners.get(kind) ?? []) listener(message);
}

export function choose(sensor) {
  if (sensor === state.sensor) return;
  state.sensor = sensor;
  history.replaceState(null, "", sensor === null ? "#" : `#${new URLSearchParams({ sensor })}`);
  announce("chosen");
}

export const classes = () => Object.keys(state.model?.classes ?? {});

/** Run `job` every so often while the tab is visible and connected. Returns a function that runs it at once. */
export function poll(job, seconds) {
  let running = false;
  let again = false;
  async function run() {
    again = running;
    if (running) return;
    running = true;
    try {
      await job();
    } catch (error) {
      if (error.name !== "ApiError") throw error; // the header says when the daemon is away
    } finally {
      running = false;
    }
    if (again) await run();
  }
  setInterval(() => state.connected && !document.hidden && !running && run(), 1000 * seconds);
  document.addEventListener("visibilitychange", () => state.connected && !document.hidden && run());
  return run;
}
