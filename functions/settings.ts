/** The service's settings, from the environment. */
import { InputError, quote } from "../src/errors.ts";
import { secretsIn as listIn } from "../src/run/token.ts";
import { DEFAULT_LIMITS, type Limits } from "./http/limits.ts";
import type { Settings } from "./service.ts";

export interface Environment {
  get(name: string): string | undefined;
}

function refuse(message: string): never {
  throw new InputError("invalid_setting", message);
}

export function wholeNumber(name: string, text: string, least: number, most: number): number {
  const value = /^\d[\d_]*(e\d+)?$/.test(text.trim()) ? Number(text.replaceAll("_", "")) : NaN;
  if (value >= least && value <= most) return value;
  refuse(`${name} cannot be ${quote(text)}: give a whole number from ${least} to ${most}`);
}

function limitsIn(env: Environment): Partial<Limits> {
  const limits: Partial<Limits> = {};
  for (const name of Object.keys(DEFAULT_LIMITS) as (keyof Limits)[]) {
    const text = env.get(name), least = name === "MAX_CACHE_BYTES" ? 0 : 1;
    // Timers overflow past 2³¹ ms, and the stack on very deep JSON.
    const most = name.endsWith("_MS") ? 2 ** 31 - 1 : name === "MAX_JSON_DEPTH" ? 1000 : 1e15;
    if (text) limits[name] = wholeNumber(name, text, least, most);
  }
  return limits;
}

function originOf(text: string): string {
  const origin = text === "*" ? text : URL.canParse(text) ? new URL(text).origin : "null";
  if (origin !== "null") return origin;
  refuse(`CORS_ORIGINS cannot hold ${quote(text)}: give * or origins such as https://example.com`);
}

/** `notice` is told of what the operator should know, but need not change. */
export function settingsIn(env: Environment, notice: (text: string) => void): Settings {
  const secrets = listIn(env.get("CHECKPOINT_SECRET")), apiKeys = listIn(env.get("API_KEYS"));
  if (secrets.length === 0) {
    if (env.get("DENO_DEPLOY") || env.get("DENO_DEPLOYMENT_ID")) {
      refuse(
        "CHECKPOINT_SECRET is not set, so one instance could not resume another's fits: set it to a long random text, such as the output of `openssl rand -hex 32`",
      );
    }
    notice(
      "CHECKPOINT_SECRET is not set, so one was made up: only this process can resume its fits.",
    );
  }
  // Someone who wrote only commas or spaces meant to close the service, not to open it.
  if (env.get("API_KEYS") && (apiKeys.length === 0 || apiKeys.some((key) => /[^!-~]/.test(key)))) {
    refuse("API_KEYS must be keys of ASCII letters, digits and punctuation, with commas between");
  }
  const corsOrigins = listIn(env.get("CORS_ORIGINS")).map(originOf);
  return { secrets, apiKeys, corsOrigins, limits: limitsIn(env) };
}
