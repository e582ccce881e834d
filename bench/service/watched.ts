/** The service, which also logs each time that its event loop is held up. */
import process from "node:process";
import { main } from "../../functions/main.ts";

const cpuMs = ({ user, system } = process.cpuUsage()): number => (user + system) / 1000;

let [wall, cpu] = [performance.now(), cpuMs()];
setInterval(() => {
  // The clock also counts other processes' turns, and CPU time other threads': each is a bound.
  const held = Math.min(performance.now() - wall, cpuMs() - cpu);
  if (held > 10) console.error(`held ${Math.round(held)}`);
  [wall, cpu] = [performance.now(), cpuMs()];
}, 1);
Deno.exit(await main([]));
