// Building elements. Text only ever becomes text nodes, so no name or label can act as markup.

export const byId = (id) => document.getElementById(id);

function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name.startsWith("--")) element.style.setProperty(name, value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  fill(element, children);
  return element;
}

export const html = (tag, attributes = {}, ...children) => build(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// A browser drops a click if its target is replaced between the press and the release, so that waits.
let pressed = null;
const postponed = new Map(); // an element that holds the pressed button → its next children

function release() {
  pressed = null;
  setTimeout(() => postponed.forEach((children, element) => fill(element, children))); // after the click
}

addEventListener("pointerdown", (event) => (pressed = event.button === 0 ? event.target.closest("button") : null));
for (const kind of ["pointerup", "pointercancel", "contextmenu", "blur"]) addEventListener(kind, release);

/** Replace the children. Focus stays with the element that has the same `data-key`, or else with the first that has one. */
export function fill(element, ...children) {
  if (element.contains(pressed)) return void postponed.set(element, children);
  postponed.delete(element);
  const focused = element.contains(document.activeElement) && document.activeElement.dataset.key;
  element.replaceChildren(
    ...children.flat(Infinity).filter((child) => child !== false && child != null && child !== ""),
  );
  if (!focused) return;
  const keyed = [...element.querySelectorAll("[data-key]")];
  (keyed.find((each) => each.dataset.key === focused) ?? keyed[0])?.focus({ preventScroll: true });
}

/** Show one row an item. Rows that stay are updated in place, so a click or the focus on one is never lost. */
export function reconcile(list, items, keyOf, create, update) {
  const old = new Map([...list.children].map((row) => [row.dataset.id, row]));
  const keys = items.map((item) => String(keyOf(item)));
  const wanted = new Set(keys);
  for (const [key, row] of old) if (!wanted.has(key)) row.remove();
  let next = list.firstElementChild;
  items.forEach((item, index) => {
    const row = old.get(keys[index]) ?? create(item);
    row.dataset.id = keys[index];
    update(row, item);
    if (row === next) next = next.nextElementSibling;
    else list.insertBefore(row, next);
  });
}

/** Whether `values` differ from those of the last call for this element. */
export function changed(element, ...values) {
  const stamp = JSON.stringify(values);
  const differs = element.stamp !== stamp;
  element.stamp = stamp;
  return differs;
}

let toastTimer;

export function toast(text, { failed = false } = {}) {
  const box = byId("toast");
  box.classList.toggle("failed", failed);
  box.textContent = text;
  box.togglePopover(false); // shown anew, it lies above any open dialog
  box.togglePopover(true);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => box.togglePopover(false), failed ? 8000 : 3000);
}

export const complain = (error) => toast(error.message, { failed: true });
