// A lesson: the chosen sensor's next three episodes are labelled, and the ones after them test the result.

import { get } from "./api.js";
import { byId, complain, fill, html, toast } from "./dom.js";
import { percent, tag, UNKNOWN } from "./format.js";
import { setLabel } from "./labels.js";
import { sparkline } from "./plot.js";
import { announce, on, state } from "./state.js";

const TRIES = 3;

let lesson = null; // {name, tries: [{id, label, sizes}], test}
let turn = Promise.resolve();

/** Steps run one after another, so that quick episodes and clicks cannot overtake each other. */
const inTurn = (step) =>
  (turn = turn
    .then(() => lesson && step(lesson))
    .catch(complain)
    .then(show));

export function startTeaching() {
  byId("teach-form").onsubmit = (event) => {
    event.preventDefault();
    const name = byId("teach-name").value.trim().normalize("NFC");
    if (!name || name === UNKNOWN || name.includes("/"))
      return complain(new Error(`A name cannot be blank, be “${UNKNOWN}” or hold a “/”.`));
    if (state.sensor === null) return complain(new Error("Connect a sensor first."));
    lesson = { name, tries: [], test: null };
    event.target.reset();
    show();
    byId("teach-done").focus({ preventScroll: true });
  };
  byId("teach-done").onclick = () => inTurn(finish);
  byId("teach-cancel").onclick = () => inTurn(cancel);
  on("episode", (episode) => lesson && episode.sensor === state.sensor && inTurn(() => take(episode)));
  on("label", ({ id, user_label }) => {
    if (!lesson || user_label === lesson.name) return;
    // The stream may tell of a try's own label only after its class was renamed.
    lesson.tries = lesson.tries.filter((each) => each.id !== id || each.label === user_label);
    show();
  });
  on("class edited", ({ name, renamed }) => {
    if (name !== lesson?.name) return;
    lesson = renamed ? { ...lesson, name: renamed, test: null } : null;
    show();
  });
  on("chosen", show);
  show();
}

async function take(episode) {
  if (lesson.tries.length < TRIES) await learn(episode);
  else if (lesson.test?.label !== lesson.name) lesson.test = episode; // a pass stands, whatever moves next
}

async function learn({ id }) {
  const { name } = lesson;
  const { samples } = await get(`api/episodes/${id}`);
  await setLabel(id, name);
  if (!lesson) return; // its class was removed meanwhile
  lesson.tries.push({ id, label: name, sizes: samples.map((sample) => Math.hypot(...sample)) });
  lesson.test = null;
}

async function cancel({ name, tries }) {
  for (const { id } of tries) await setLabel(id, null);
  if (tries.length) toast(`Took back these examples of “${name}”.`);
  finish();
}

function finish() {
  lesson = null;
  show();
  byId("teach-name").focus({ preventScroll: true });
}

function show() {
  byId("teach-form").hidden = state.teaching = Boolean(lesson);
  byId("lesson").hidden = byId("tries").hidden = !lesson;
  fill(byId("teach-status"), status());
  if (!lesson) return;
  const slots = Array.from({ length: Math.max(TRIES, lesson.tries.length) }, (_, index) => slot(index));
  fill(byId("tries"), slots, testSlot());
}

function status() {
  if (!lesson) return "Name a motion and do it three times. The next one is recognised.";
  const { name, tries, test } = lesson;
  if (tries.length < TRIES)
    return [
      "Do ",
      tag(name),
      " with ",
      html("bdi", {}, state.sensor),
      `, then hold still. ${TRIES - tries.length} to go.`,
    ];
  if (!test) return ["Learned ", tag(name), ". Do it once more to test it."];
  return test.label === name
    ? ["Recognised ", tag(name), "."]
    : ["That was called ", tag(test.label), ". Add it, or try again."];
}

function slot(index) {
  const taken = lesson.tries[index];
  if (!taken)
    return html("li", { class: index === lesson.tries.length ? "awaited" : "" }, html("small", {}, `Try ${index + 1}`));
  return html(
    "li",
    { class: "taken" },
    html(
      "button",
      {
        class: "picture",
        "data-key": `open ${taken.id}`,
        "aria-label": `Open try ${index + 1}`,
        onclick: () => announce("open", taken.id),
      },
      sparkline(taken.sizes),
    ),
    html(
      "button",
      { class: "quiet", "data-key": `discard ${taken.id}`, onclick: () => inTurn(() => setLabel(taken.id, null)) },
      "Discard",
    ),
  );
}

function testSlot() {
  const { name, tries, test } = lesson;
  if (!test || tries.length < TRIES)
    return html("li", { class: tries.length >= TRIES ? "awaited" : "" }, html("small", {}, "Test"));
  const missed = test.label !== name;
  const add = html(
    "button",
    { class: "quiet", "data-key": "add", onclick: () => inTurn(() => learn(test)) },
    "Add as example",
  );
  return html(
    "li",
    { class: missed ? "taken" : "taken passed" },
    tag(test.label),
    missed ? add : html("small", {}, `✓ ${percent(test.confidence)}`),
  );
}
