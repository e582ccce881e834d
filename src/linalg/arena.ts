import { InputError } from "../errors.ts";

const PAGE = 65536;

/** The exports of a kernel module, by name. */
export type Kernels = Record<string, (...args: number[]) => number>;

/**
 * One instance of a kernel module with a memory of its own. The memory never grows, so its views
 * never detach, and it goes back to the system when the arena is collected. Pages that are never
 * touched cost nothing, so it may be sized generously.
 */
export interface Arena<Exports> {
  kernels: Exports;
  /** The whole memory. Element i is at byte address 8·i. */
  f64: Float64Array;
  memory: WebAssembly.Memory;
}

/** The compiled kernel modules, by their bytes in base64. */
const modules = new Map<string, WebAssembly.Module>();

/** Supplies a module ready compiled, for a host such as workerd that forbids compiling at run time. */
export function supplyModule(base64: string, module: WebAssembly.Module): void {
  modules.set(base64, module);
}

/** The module, compiled on first use. For a shared memory, one bit in its import's limits is set. */
function moduleOf(base64: string, shared: boolean): WebAssembly.Module {
  const key = shared ? `shared ${base64}` : base64, IMPORT = "\x03env\x06memory\x02";
  if (!modules.has(key)) {
    const text = atob(base64), bytes = new Uint8Array(text.length);
    for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
    if (shared) bytes[text.indexOf(IMPORT) + IMPORT.length] |= 2;
    modules.set(key, new WebAssembly.Module(bytes));
  }
  return modules.get(key)!;
}

/** An instance of a module on a memory, which another thread may have made. */
export function arenaOn<Exports>(base64: string, memory: WebAssembly.Memory): Arena<Exports> {
  const module = moduleOf(base64, !(memory.buffer instanceof ArrayBuffer));
  const { exports } = new WebAssembly.Instance(module, { env: { memory } });
  return { kernels: exports as Exports, f64: new Float64Array(memory.buffer), memory };
}

/** The memories that other threads can reach, in the order in which they were made. */
export const sharedMemories: WebAssembly.Memory[] = [];
let onShared: ((memory: WebAssembly.Memory) => void) | undefined;

/** A shared memory is never freed, so only the first few large ones are: the table, and its Gram matrices. */
const MOST_SHARED = 4;
const LEAST_SHARED_DOUBLES = 1 << 16;

/** From now on, makes large memories shared, and tells of each. */
export function shareMemories(listener: (memory: WebAssembly.Memory) => void): void {
  onShared = listener;
}

let reserved = 0;

/** The bytes of all the memories that this thread has made, which the runtime leaves out of its own counts. */
export function reservedBytes(): number {
  return reserved;
}

/** A memory for so many doubles. Threads may join in on a `shareable` one. */
export function memoryOf(doubles: number, shareable: boolean = false): WebAssembly.Memory {
  const pages = Math.ceil(8 * doubles / PAGE) + 1;
  if (pages > 65535) {
    throw new InputError(
      "too_large",
      "The fit needs a matrix of over 4 GB, the most that WebAssembly holds: use fewer rows or columns",
    );
  }
  const shared = shareable && !!onShared && doubles >= LEAST_SHARED_DOUBLES &&
    sharedMemories.length < MOST_SHARED;
  const memory = new WebAssembly.Memory({ initial: pages, maximum: pages, shared });
  reserved += PAGE * pages;
  if (shared) {
    sharedMemories.push(memory);
    onShared!(memory);
  }
  return memory;
}

/** A maker of arenas for the module whose bytes are `base64`. */
export function arenasOf<Exports>(
  base64: string,
): (doubles: number, shareable?: boolean) => Arena<Exports> {
  return (doubles, shareable) => arenaOn(base64, memoryOf(doubles, shareable));
}
