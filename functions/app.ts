/** The service, as a function from a request to a response. */
import { Hono } from "hono";
import { cors } from "hono/cors";
import { secureHeaders } from "hono/secure-headers";
import { quote } from "../src/errors.ts";
import { fitRoute } from "./routes/fit.ts";
import { methodList } from "./routes/methods.ts";
import { pageRoutes } from "./page/routes.ts";
import { problem, problemFor } from "./http/problem.ts";
import type { Service } from "./service.ts";
import { admitting } from "./http/visit.ts";

function lazily<T>(make: () => T): () => T {
  let made: T | undefined;
  return (): T => made ??= make();
}

export function createApp(service: Service): Hono {
  const app = new Hono(), { corsOrigins } = service;
  // Whether a domain's other hosts must use HTTPS is not for this service to say.
  app.use(secureHeaders({ strictTransportSecurity: "max-age=15552000", xFrameOptions: "DENY" }));
  if (corsOrigins.length > 0) {
    app.use(cors({
      origin: corsOrigins.includes("*") ? "*" : [...corsOrigins],
      allowMethods: ["GET", "POST"],
      allowHeaders: ["authorization", "content-type", "content-encoding"],
      exposeHeaders: ["retry-after"],
      maxAge: 3600,
    }));
  }

  app.get("/health", (c) => {
    if (service.stopping.aborted) return problem(503, "stopping", "This instance is stopping");
    return c.json({ status: "ok" }, 200, { "cache-control": "no-store" });
  });
  app.post("/v1/fit", admitting(service, fitRoute));
  // What a fit does not need is loaded when it is first asked for, to keep a cold start short.
  app.post(
    "/v1/predict",
    admitting(service, async (visit) => (await import("./routes/predict.ts")).predictRoute(visit)),
  );
  const openApi = lazily(async () => (await import("./routes/openapi.ts")).openApiDocument());
  app.get("/openapi.json", async (c) => c.json(await openApi()));
  const methods = lazily(methodList);
  app.get("/v1/methods", (c) => c.json(methods()));
  app.route("/", pageRoutes(service));

  app.notFound(({ req: { method, path } }) => {
    const allow = app.routes.find((route) => route.path === path && route.method !== "ALL")?.method;
    return allow && allow !== method
      ? problem(405, "method_not_allowed", `${path} takes ${allow}, not ${method}`, { allow })
      : problem(404, "not_found", `There is no route ${quote(path)}: see /openapi.json`);
  });
  app.onError((error) => problemFor(error, service.onError));
  return app;
}
