/** The runtime's zlib, which is several times quicker than JavaScript. A browser has none. */
import type * as Zlib from "node:zlib";

type Runtime = { process?: { getBuiltinModule?(name: string): unknown } };

export const zlib = (globalThis as Runtime).process?.getBuiltinModule?.("node:zlib") as
  | typeof Zlib
  | undefined;
