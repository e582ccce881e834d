/** The one memory that kernels work in when their operands have none of their own. */
import { type Arena, arenaOn, type Kernels, memoryOf } from "./arena.ts";
import { wasm as dense } from "./kernels/dense.generated.ts";

/** The dense kernels on that memory. The sources in `kernels` document their arguments. */
export type Scratch = Arena<Kernels>;

let memory: WebAssembly.Memory | undefined, room = 0;
const instances = new Map<string, Arena<unknown>>();

/**
 * Room for so many doubles, with the kernels of a module. The next caller gets the same room, so
 * nothing may stay there over a yield, or over a call that may use a kernel, as much of `linalg` does.
 */
export function scratchOf<Exports = Kernels>(
  doubles: number,
  wasm: string = dense,
): Arena<Exports> {
  if (doubles > room || !memory) {
    memory = memoryOf(room = Math.max(1 << 17, Math.ceil(1.5 * doubles)));
    instances.clear();
  }
  let arena = instances.get(wasm);
  if (!arena) instances.set(wasm, arena = arenaOn(wasm, memory));
  return arena as Arena<Exports>;
}
