// What an accelerometer reads when it is let go a metre above a carpet.
import { setTimeout as sleep } from "node:timers/promises";

const G = 9.80665;
const RATE = 100;
const SAMPLES_A_PACKET = 10;

const RELEASE = 1.0;
const FALL = Math.sqrt((2 * 1.0) / G);
const CONTACT = 0.04;
const RESTITUTION = 0.25;
const SECONDS = 3.2;

// The upward force, in m/s²: none in the air, and at each contact a half sine that turns the velocity round.
function support(t) {
  if (t < RELEASE) return G;
  let since = t - RELEASE - FALL;
  for (let speed = G * FALL; speed > 0.2; speed *= RESTITUTION) {
    if (since < 0) return 0;
    const impulse = speed * (1 + RESTITUTION) + G * CONTACT;
    if (since < CONTACT) return ((Math.PI * impulse) / (2 * CONTACT)) * Math.sin((Math.PI * since) / CONTACT);
    since -= CONTACT + (2 * speed * RESTITUTION) / G;
  }
  return since < 0 ? 0 : G;
}

const noise = () => 0.06 * (Math.random() - 0.5);

// Yields the packets of one drop, each when its last sample would have been measured.
export async function* dropPackets() {
  const start = Date.now() / 1000;
  for (let first = 0; first < SECONDS * RATE; first += SAMPLES_A_PACKET) {
    const xyz = Array.from({ length: SAMPLES_A_PACKET }, (_, i) => [
      noise(),
      noise(),
      noise() + support((first + i) / RATE),
    ]);
    await sleep(Math.max(0, 1000 * (start + (first + SAMPLES_A_PACKET) / RATE) - Date.now()));
    yield { xyz, t: start + first / RATE, rate: RATE };
  }
}
