/** The manual is true: its commands run, its output is real, and its links lead somewhere. */
import assert from "node:assert/strict";
import { cpSync, existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { root } from "./support/data.ts";
import { finished, startServer } from "./support/processes.ts";

const pagesIn = (folder) =>
  [...Deno.readDirSync(root + folder)].filter(({ name }) => name.endsWith(".md"))
    .map(({ name }) => `${folder}/${name}`);
const pages = ["README.md", ...pagesIn("docs"), ...pagesIn("docs/methods")];
const read = (page) => Deno.readTextFileSync(root + page);
const blocksOf = (page, language) =>
  [...read(page).matchAll(/^```(\w*)\n([^]*?)^```/gm)].filter((block) => block[1] === language)
    .map((block) => block[2]);

function deno(args, cwd, env = {}) {
  const options = { args, cwd, env, stdin: "piped", stdout: "piped", stderr: "piped" };
  return finished(new Deno.Command(Deno.execPath(), options).spawn());
}

/** Runs a line as a task's shell would, standing in `folder`. */
function shell(line, folder) {
  const config = `'${root}deno.json'`;
  const command = line.replaceAll("deno task", `deno task --quiet --config ${config}`);
  return deno(["task", "--quiet", "--eval", command], folder, { INIT_CWD: folder });
}

for (const page of pages) {
  const commands = blocksOf(page, "sh").flatMap((text) => text.replaceAll("\\\n", "").split("\n"))
    .filter((line) =>
      /^deno task (fit|predict|moments) .*(fixtures\/|moments\.json)/.test(line) &&
      !/--server/.test(line)
    );
  if (commands.length === 0) continue;
  Deno.test(`the commands of ${page} run`, async () => {
    const folder = Deno.makeTempDirSync();
    try {
      cpSync(`${root}fixtures`, join(folder, "fixtures"), { recursive: true });
      for (const command of commands) {
        const { code, stdout, stderr } = await shell(command.replace(/ #.*/, ""), folder);
        assert.equal(code, 0, `${command}\n${stderr}`);
        assert.doesNotMatch(stdout, /Did not converge/, command);
      }
    } finally {
      Deno.removeSync(folder, { recursive: true });
    }
  });
}

Deno.test("the README shows what its first command prints", async () => {
  const [, command] = /`(deno task fit [^`]*)`/.exec(read("README.md"));
  assert.equal((await shell(command, root)).stdout, blocksOf("README.md", "text")[0]);
});

Deno.test("the examples in the README and in the exports' comments run", async () => {
  await using server = await startServer();
  const files = ["README.md", "src/errors.ts", "src/fit.ts", "src/predict.ts", "src/client"];
  const args = ["test", "--doc", "--no-check", "--allow-read", "--allow-env", "--allow-net"];
  const { code, stdout, stderr } = await deno([...args, ...files], root, {
    SPARSEFIT_URL: server.url,
  });
  assert.equal(code, 0, stdout + stderr);
  assert.match(stdout, /9 passed/);
});

Deno.test("every link leads to a file, and to a heading in it", () => {
  const anchorOf = (heading) => heading.toLowerCase().replace(/[^\w -]/g, "").replaceAll(" ", "-");
  const broken = pages.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)].filter(([, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page;
      if (!existsSync(root + target)) return true;
      return anchor &&
        ![...read(target).matchAll(/^#+ (.*)/gm)].some(([, heading]) =>
          anchorOf(heading) === anchor
        );
    }).map(([link]) => `${page}: ${link}`)
  );
  assert.deepEqual(broken, []);
});
