import type { Environment } from "../settings.ts";

export type Handler = (request: Request) => Response | Promise<Response>;

export interface Listener {
  hostname: string;
  port: number;
  /** Takes no more connections, and resolves once those that are open have ended. */
  close(): Promise<void>;
}

/** What serving as a process of its own needs of Deno or of Node. */
export interface Runtime {
  env: Environment;
  listen(hostname: string, port: number, handler: Handler): Promise<Listener>;
  /** Calls `listener` on Ctrl-C and on SIGTERM. */
  onInterrupt(listener: () => void): void;
}
