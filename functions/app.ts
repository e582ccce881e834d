/** The service, as a function from a request to a response. */
import { Hono } from "hono";
import { fitRoute } from "./fit.ts";
import { problem, problemFor } from "./problem.ts";
import type { Service } from "./service.ts";

export function createApp(service: Service): Hono {
  const app = new Hono();
  app.get("/health", (c) => c.json({ status: "ok" }));
  app.post("/v1/fit", fitRoute(service));
  app.notFound((c) => problem(404, "not_found", `There is no route ${c.req.method} ${c.req.path}`));
  app.onError((error) => problemFor(error, service.onError));
  return app;
}
