/** Every route of the service. */
import type { Context } from "hono";
import { secureHeaders } from "hono/secure-headers";
// The usual routers take longer to load and to build than they save on so few routes.
import { Hono } from "hono/tiny";
import { quote } from "../../src/errors.ts";
import { problem, problemFor } from "../http/problem.ts";
import { admitting, identify, type Route } from "../http/visit.ts";
import type { Service } from "../service.ts";
import { fitRoute } from "./fit.ts";

// What a fit does not need is loaded when it is first asked for, to keep a cold start short.
const POSTS: Record<string, () => Route | Promise<Route>> = {
  "/v1/fit": () => fitRoute,
  "/v1/predict": async () => (await import("./predict.ts")).predictRoute,
  "/page/preview": async () => (await import("../page/input.ts")).previewRoute,
  "/page/options": async () => (await import("../page/input.ts")).optionsRoute,
  "/page/figures": async () => (await import("../page/output.ts")).figuresRoute,
  "/page/download": async () => (await import("../page/output.ts")).downloadRoute,
};

function lazily<T>(make: () => T): () => T {
  let made: T | undefined;
  return (): T => made ??= make();
}

const page = (): Promise<typeof import("../page/assets.ts")> => import("../page/assets.ts");

function notFound({ req: { path } }: Context): Response {
  return problem(404, "not_found", `There is no route ${quote(path)}: see /openapi.json`);
}

function gets(service: Service): Record<string, (c: Context) => Response | Promise<Response>> {
  const fresh = { "cache-control": "no-store" };
  const methods = lazily(async () => (await import("./methods.ts")).methodList());
  const openApi = lazily(async () => (await import("./openapi.ts")).openApiDocument());
  return {
    "/health": (c) =>
      service.stopping?.aborted
        ? problem(503, "stopping", "This instance is stopping")
        : c.json({ status: "ok" }, 200, fresh),
    "/metrics": (c) =>
      c.body(service.metrics.text(service), 200, {
        ...fresh,
        "content-type": "text/plain; version=0.0.4; charset=utf-8",
      }),
    "/v1/methods": async (c) => c.json(await methods()),
    "/openapi.json": async (c) => {
      const url = c.req.path.slice(0, -"/openapi.json".length);
      return c.json({ ...await openApi(), ...url && { servers: [{ url }] } });
    },
    // The page's addresses are relative, so under a path its own must end in a slash.
    "/": async (c) =>
      c.req.path.endsWith("/")
        ? (await page()).asset(c, "index.html")!
        : c.redirect(`./${new URL(c.req.url).pathname.split("/").at(-1)}/`, 308),
    "/page/:name": async (c) => (await page()).asset(c, c.req.param("name")!) ?? notFound(c),
    "/page/examples/:name": async (c) =>
      await (await page()).example(c, c.req.param("name")!) ?? notFound(c),
  };
}

export function appOf(service: Service): Hono {
  const app = new Hono(), { corsOrigins } = service, read = gets(service);
  // Whether a domain's other hosts must use HTTPS is not for this service to say.
  app.use(secureHeaders({ strictTransportSecurity: "max-age=15552000", xFrameOptions: "DENY" }));
  app.use(identify);
  if (corsOrigins.length > 0) {
    const cors = lazily(async () =>
      (await import("hono/cors")).cors({
        origin: corsOrigins.includes("*") ? "*" : [...corsOrigins],
        allowMethods: ["GET", "POST"],
        allowHeaders: ["authorization", "content-type", "content-encoding", "x-request-id"],
        exposeHeaders: ["retry-after", "x-request-id"],
        maxAge: 3600,
      })
    );
    app.use(async (c, next) => (await cors())(c, next));
  }

  const only = (allow: string) => ({ req: { method, path } }: Context): Response =>
    problem(405, "method_not_allowed", `${path} takes ${allow}, not ${method}`, { allow });
  for (const [path, load] of Object.entries(POSTS)) {
    app.post(path, admitting(service, path, async (visit) => (await load())(visit)));
    app.all(path, only("POST"));
  }
  for (const [path, handler] of Object.entries(read)) app.get(path, handler).all(path, only("GET"));
  // Hono gives a mounted app's "/" no slash at its end, so only a pattern reaches the one with it.
  app.get("/:rest{.*}", (c, next) => c.req.param("rest") ? next() : read["/"](c));
  app.notFound(notFound);
  app.onError((error) => problemFor(error, service.onError));
  return app;
}
