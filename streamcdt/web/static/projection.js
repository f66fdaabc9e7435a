// Episodes in the plane that best separates the model's classes.

import { get } from "./api.js";
import { byId, fill, reconcile, svg } from "./dom.js";
import { colourOf } from "./format.js";
import { announce, on, poll } from "./state.js";

const [WIDTH, HEIGHT, MARGIN] = [400, 330, 26];
const MAX_POINTS = 150; // of verdicts, and as many of labelled episodes
const A_POLL = 25;

let version = null;
let points = [];
let waiting = true; // there may be episodes that are not drawn yet

export function startProjection() {
  const layers = { means: svg("g"), dots: svg("g"), names: svg("g") };
  const label = "Episodes on the model's two leading axes";
  fill(
    byId("projection"),
    svg(
      "svg",
      { class: "plot projection", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": label },
      Object.values(layers),
    ),
  );
  const refresh = poll(() => waiting && load(layers), 2);
  const redraw = () => {
    [version, waiting] = [null, true];
    refresh();
  };
  on("hello", ({ reconnected }) => (reconnected ? redraw() : (waiting = true)));
  on("described", redraw);
  on("episode", () => (waiting = true));
}

async function load(layers) {
  waiting = false;
  const whole = version === null;
  const projection = await get(
    "api/projection",
    whole ? { limit: MAX_POINTS } : { after: points.at(-1)?.id, limit: A_POLL },
  );
  if (!whole && projection.model !== version) {
    version = null; // the axes have moved
    return load(layers);
  }
  version = projection.model;
  const all = whole ? projection.points : [...points, ...projection.points];
  const newest = (labelled) => all.filter((point) => (point.user_label !== null) === labelled).slice(-MAX_POINTS);
  points = [...newest(false), ...newest(true)].sort((a, b) => a.id - b.id);
  draw(layers, Object.entries(projection.centres), whole);
}

function draw(layers, classes, whole) {
  const place = frameOf([
    ...classes.flatMap(([, centres]) => centres),
    ...points.filter((point) => point.user_label).map((point) => point.at),
  ]);
  const circle = (name, at) =>
    svg("circle", {
      class: "mean",
      "--colour": colourOf(name),
      cx: place(at)[0],
      cy: place(at)[1],
      r: Math.max(2 * place.scale, 5),
    });
  fill(
    layers.means,
    classes.map(([name, centres]) => centres.map((at) => circle(name, at))),
  );
  fill(layers.names, namesOf(classes, place));
  const create = ({ id }) =>
    svg("circle", { r: 3.6, class: whole ? "dot" : "dot arriving", onclick: () => announce("open", id) }, svg("title"));
  reconcile(
    layers.dots,
    points,
    ({ id }) => id,
    create,
    (dot, { id, at, label, user_label }) => {
      const [x, y] = place(at);
      dot.setAttribute("cx", x);
      dot.setAttribute("cy", y);
      dot.classList.toggle("ringed", user_label !== null);
      dot.style.setProperty("--colour", colourOf(user_label ?? label));
      dot.firstChild.textContent = `#${id} ${user_label ?? label}`;
    },
  );
}

/** One scale for both axes, fitted to the classes. A stray episode rests at the edge instead of shrinking the picture. */
function frameOf(places) {
  const [xs, ys] = [0, 1].map((axis) => places.map((at) => at[axis]));
  const middle = (values) => (Math.min(...values) + Math.max(...values)) / 2;
  const span = (values) => Math.max(...values) - Math.min(...values) + 6;
  const scale = Math.min((WIDTH - 2 * MARGIN) / span(xs), (HEIGHT - 2 * MARGIN) / span(ys));
  const [x0, y0] = [middle(xs), middle(ys)];
  const within = (value, size) => Math.min(Math.max(value, 6), size - 6);
  return Object.assign(
    ([x, y]) => [within(WIDTH / 2 + scale * (x - x0), WIDTH), within(HEIGHT / 2 - scale * (y - y0), HEIGHT)],
    { scale },
  );
}

function namesOf(classes, place) {
  const taken = [];
  return classes.map(([name, centres]) => {
    const spots = centres.map(place);
    const text = name.length > 16 ? `${name.slice(0, 15)}…` : name;
    const x = Math.min(
      Math.max(spots.reduce((sum, [x]) => sum + x, 0) / spots.length, 4 * text.length),
      WIDTH - 4 * text.length,
    );
    let y = Math.max(spots.reduce((sum, [, y]) => sum + y, 0) / spots.length - Math.max(2 * place.scale, 5) - 4, 14);
    while (taken.some((other) => Math.abs(other.x - x) < 60 && Math.abs(other.y - y) < 13)) y += 13;
    taken.push({ x, y });
    return svg("text", { class: "class", x, y, "text-anchor": "middle" }, text);
  });
}
