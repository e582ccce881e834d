/** The dense kernels with a memory to work in, for loops that call them too often to copy each time. */
import { type Arena, arenasOf } from "./arena.ts";
import { wasm } from "./kernels/dense.generated.ts";

/** The exports of `kernels/dense.as.ts`, which documents their arguments. */
export type Scratch = Arena<Record<"cross" | "combine", (...args: number[]) => void>>;

const newArena = arenasOf<Scratch["kernels"]>(wasm);
let shared: Scratch | undefined;

/** Room for so many doubles. The next caller gets the same, so nothing may stay there over a yield. */
export function scratchOf(doubles: number): Scratch {
  if (shared && shared.f64.length >= doubles) return shared;
  return shared = newArena(Math.max(1 << 17, 2 * doubles));
}
