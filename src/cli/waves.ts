/** A thread's share of a fit's independent parts. */
import { adoptGrams } from "../data/gram_cache.ts";
import { Resident } from "../linalg/products.ts";
import { loadRequest } from "../methods/load.ts";
import { plan, prepare } from "../methods/plan.ts";
import { reachFork } from "../run/parts.ts";
import { outputOf } from "../solver/compose.ts";
import type { Solver } from "../solver/contract.ts";
import { complete } from "../work.ts";
import { bytesOf, sweeper } from "./garbage.ts";
import type { Fit, Reply, Wave } from "./pool.ts";

export { loadRequest };

function finish(solver: Solver<unknown>, sweep: () => void): Reply["done"] {
  try {
    let steps = 0;
    return { output: complete(outputOf(solver, () => (steps++, sweep()))), steps };
  } catch {
    // The leading thread runs the part again, and reports the error as a fit on one thread would.
    return undefined;
  }
}

/** Plans the fit once, so that what it prepares serves every wave. */
export async function waveRunner(
  { table, options, shared, grams, bounds }: Fit,
  thread: number,
  send: (reply: Reply) => void,
): Promise<(wave: Wave) => void> {
  const first = table.columns.find((column) => column.kind === "number");
  if (shared && first) Resident.adopt(shared, thread, first.values);
  adoptGrams(table, grams, thread);
  const solver = complete(plan(complete(prepare(table, await loadRequest(options))), bounds));
  const sweep = sweeper(bytesOf(table));
  return ({ id, state, claims }: Wave): void => {
    if (claims.every((claim) => claim !== 0)) return;
    const fork = complete(reachFork(solver.open(state).step()));
    for (let index = claims.length - 1; index > 0; index--) {
      if (Atomics.compareExchange(claims, index, 0, 1) !== 0) continue;
      send({ id, index, done: finish(fork.part(index), sweep) });
    }
  };
}
