import { InputError } from "../errors.ts";

const PAGE = 65536;

/**
 * One instance of a kernel module with a memory of its own. The memory never grows, so its views
 * never detach, and it goes back to the system when the arena is collected. Pages that are never
 * touched cost nothing, so it may be sized generously.
 */
export interface Arena<Kernels> {
  kernels: Kernels;
  /** The whole memory. Element i is at byte address 8·i. */
  f64: Float64Array;
}

/** The compiled kernel modules, by their bytes in base64. */
const modules = new Map<string, WebAssembly.Module>();

/** Supplies a module ready compiled, for a host such as workerd that forbids compiling at run time. */
export function supplyModule(base64: string, module: WebAssembly.Module): void {
  modules.set(base64, module);
}

function moduleOf(base64: string): WebAssembly.Module {
  if (!modules.has(base64)) {
    const bytes = Uint8Array.from(atob(base64), (c) => c.charCodeAt(0));
    modules.set(base64, new WebAssembly.Module(bytes));
  }
  return modules.get(base64)!;
}

/** A maker of arenas for the module whose bytes are `base64`. It compiles them on first use. */
export function arenasOf<Kernels>(base64: string): (doubles: number) => Arena<Kernels> {
  return (doubles: number): Arena<Kernels> => {
    const pages = Math.ceil(8 * doubles / PAGE) + 1;
    if (pages > 65535) {
      throw new InputError(
        "too_large",
        "The fit needs a matrix of over 4 GB, the most that WebAssembly holds: use fewer rows or columns",
      );
    }
    const memory = new WebAssembly.Memory({ initial: pages, maximum: pages });
    const { exports } = new WebAssembly.Instance(moduleOf(base64), { env: { memory } });
    return { kernels: exports as Kernels, f64: new Float64Array(memory.buffer) };
  };
}
