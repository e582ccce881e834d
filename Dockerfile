# The service in a container: see "A container" in docs/deploying.md.
FROM denoland/deno:2.9.6
WORKDIR /app
COPY deno.json deno.lock ./
COPY src src
COPY functions functions
USER deno
RUN deno install --frozen --entrypoint functions/main.ts functions/page/draw_worker.ts
ENV HOST=0.0.0.0 PORT=8000
EXPOSE 8000
CMD ["run", "--cached-only", "--allow-read", "--allow-env", "--allow-net", "--v8-flags=--max-semi-space-size=4,--heap-growing-percent=30", "functions/main.ts"]
