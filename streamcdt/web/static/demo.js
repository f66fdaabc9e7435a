// The demo's buttons, which move a simulated sensor.

import { call } from "./api.js";
import { byId, changed, complain, fill, html } from "./dom.js";
import { choose, on, state } from "./state.js";

const KNOWN = ["swing", "drop"];

export function startDemo() {
  on("hello", ({ demo }) => {
    const panel = byId("demo");
    panel.hidden = !demo;
    if (!demo || !changed(panel, demo)) return;
    if (state.sensor === null) choose(demo.sensor);
    const button = (motion) =>
      html("button", { onclick: () => perform(demo.sensor, motion) }, motion[0].toUpperCase() + motion.slice(1));
    const group = (title, motions) =>
      html("span", { class: "inline" }, html("span", { class: "muted" }, title), motions.map(button));
    fill(
      panel,
      group(
        `Move ${demo.sensor}`,
        demo.motions.filter((motion) => KNOWN.includes(motion)),
      ),
      group(
        "New motions",
        demo.motions.filter((motion) => !KNOWN.includes(motion)),
      ),
    );
  });
}

function perform(sensor, motion) {
  choose(sensor);
  call("POST", "api/demo", { body: { motion } }).catch(complain);
}
