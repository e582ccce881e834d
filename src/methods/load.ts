/**
 * Finds a method and loads only its family, to keep start-up short. The whole registry is loaded
 * for "auto", which chooses among all, and for errors that name other methods.
 */
import type { Method } from "./method.ts";
import { type Asked, ownOptions, splitOptions, strayOption } from "./request.ts";

interface Family {
  names: readonly unknown[];
  load(): Promise<{ methods: readonly Method[] }>;
}

export const FAMILIES: readonly Family[] = [
  {
    names: ["fgspca", "spca", "fused-pca", "threshold-pca", "pca"],
    load: () => import("./fgspca/mod.ts"),
  },
  { names: ["nnfsg"], load: () => import("./nnfsg/mod.ts") },
  { names: ["spcrsvd", "spcr", "pcr", "pls"], load: () => import("./spcrsvd/mod.ts") },
  { names: ["sgpca"], load: () => import("./sgpca/mod.ts") },
  { names: ["sfpca"], load: () => import("./sfpca/mod.ts") },
];

export function loadRegistry(): Promise<typeof import("./registry.ts")> {
  return import("./registry.ts");
}

export async function loadMethod(name: unknown): Promise<Method> {
  const family = await FAMILIES.find(({ names }) => names.includes(name))?.load();
  return family?.methods.find((method) => method.name === name) ??
    (await loadRegistry()).methodNamed(name);
}

/** The registry's `parseOptions`, without the other families. */
export async function loadRequest(given: unknown): Promise<Asked> {
  const { name, named, rest } = splitOptions(given), method = await loadMethod(name);
  const stray = strayOption(method, rest);
  if (stray !== undefined) throw (await loadRegistry()).unknownOption(stray, method);
  return { method, options: ownOptions(method, rest), named };
}
