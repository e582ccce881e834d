/** The page at `/` and the routes that only it uses. Their code loads on the first request. */
import { Hono } from "hono";
import type { Service } from "../service.ts";
import { admitting, type Visit } from "../http/visit.ts";

type Route = (visit: Visit) => Promise<Response>;

const POSTS: Record<string, () => Promise<Route>> = {
  preview: async () => (await import("./input.ts")).previewRoute,
  options: async () => (await import("./input.ts")).optionsRoute,
  figures: async () => (await import("./output.ts")).figuresRoute,
  download: async () => (await import("./output.ts")).downloadRoute,
};

export function pageRoutes(service: Service): Hono {
  const app = new Hono();
  for (const path of ["/", "/page/:name", "/page/examples/:name"]) {
    app.get(path, async (c) => await (await import("./assets.ts")).asset(c) ?? c.notFound());
  }
  for (const [name, load] of Object.entries(POSTS)) {
    app.post(`/page/${name}`, admitting(service, async (visit) => (await load())(visit)));
  }
  return app;
}
