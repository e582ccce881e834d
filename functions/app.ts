/**
 * The service as a Hono app, for any host that has `fetch`: Deno, Node, workerd and the like.
 *
 * @module
 */
import type { Hono } from "hono";
import { appOf } from "./routes/mod.ts";
import { createService } from "./service.ts";
import { settingsIn } from "./settings.ts";

/**
 * Makes the service, to serve or to mount under a path. `settings` has the environment's names, such
 * as `CHECKPOINT_SECRET`, `API_KEYS` and `MAX_CELLS`, so a whole environment will do: other names
 * are passed over. A bad setting throws. Make one app and keep it, since it holds the limits on
 * concurrent fits, the cache and the counters.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { createApp } from "@sparsefit/sparsefit/app";
 *
 * const app = createApp({ CHECKPOINT_SECRET: "a long random text" });
 * assert.equal((await app.request("/health")).status, 200);
 * ```
 */
export function createApp(settings: object = {}): Hono {
  const get = (name: string): string | undefined => Reflect.get(settings, name)?.toString();
  return appOf(createService(settingsIn({ get }, console.error)));
}
