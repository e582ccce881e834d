/** The `sparsefit` command. */
import process from "node:process";
import { InputError, nearest, quote } from "../errors.ts";
import { codeOf, stderr, stdout } from "../system.ts";
import { VERSION } from "../version.ts";
import { Failure, printable, write } from "./terminal.ts";

type Command = { main(args: string[]): Promise<number> };

// Each is loaded only when it is run, to keep start-up short.
const COMMANDS: Record<string, { summary: string; load(): Promise<Command> }> = {
  fit: { summary: "Fit a table", load: () => import("./fit.ts") },
  predict: { summary: "Apply a saved model to new rows", load: () => import("./predict.ts") },
  moments: {
    summary: "Reduce any number of rows to their means and covariances",
    load: () => import("./moments.ts"),
  },
  serve: { summary: "Run the HTTP service", load: () => import("../../functions/main.ts") },
};

const USAGE = [
  "Usage: sparsefit COMMAND [--help]",
  "",
  ...Object.entries(COMMANDS).map(([name, { summary }]) => `  ${name.padEnd(9)}${summary}`),
  "",
  "sparsefit help COMMAND shows a command's flags, and sparsefit --version the release.",
  "",
].join("\n");

async function dispatch([name, ...args]: string[]): Promise<number> {
  if (name === "help" && args.length > 0) {
    return await dispatch([args[0], "--help", ...args.slice(1)]);
  }
  if ([name, args[0]].some((word) => word === "--version") || name === "version" || name === "-V") {
    write(stdout, `sparsefit ${VERSION}\n`);
    return 0;
  }
  if (name === undefined || name === "help" || name === "--help" || name === "-h") {
    write(name ? stdout : stderr, USAGE);
    return name ? 0 : 2;
  }
  if (Object.hasOwn(COMMANDS, name)) return await (await COMMANDS[name].load()).main(args);
  const guess = nearest(name, Object.keys(COMMANDS));
  throw new InputError(
    "unknown_command",
    `No command ${quote(name)}: ${guess ? `did you mean "${guess}"?` : "see --help"}`,
  );
}

try {
  process.exit(await dispatch(process.argv.slice(2)));
} catch (error) {
  // The reader has seen enough, as `head` does.
  if (codeOf(error) === "EPIPE") process.exit(0);
  if (!(error instanceof InputError || error instanceof Failure)) throw error;
  write(stderr, `error: ${printable(error.message)}\n`);
  process.exit(error instanceof InputError ? 2 : 1);
}
