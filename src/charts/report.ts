/** A result as one HTML file that needs no script and no network. */
import { count, escaped, plain, shortened } from "../model/prose/words.ts";
import type { FitResult } from "../model/result.ts";
import type { Figure } from "./canvas.ts";
import { figuresOf } from "./figures.ts";
import type { Listing } from "./listings.ts";
import type { Methods } from "./methods.ts";
import { CHART_CSS } from "./style.ts";
import { type Context, type View, viewOf } from "./view.ts";

/** With no script to redraw them, the figures are drawn a second time at a phone's width. */
const PHONE_WIDTH = 340;

const REPORT_CSS = `
:root {
  color-scheme: light dark;
  --page: #f4f5f8; --card: #fff; --line: #dfe3ea; --ink: #1a2130; --soft: #586275; --warn: #b97a00;
}
@media screen and (prefers-color-scheme: dark) {
  :root { --page: #0f131a; --card: #181d27; --line: #2b3342; --ink: #e7ebf2; --soft: #9faabd; }
}
* { box-sizing: border-box; margin: 0; }
body { background: var(--page); color: var(--ink); font: 15px/1.5 system-ui, sans-serif; }
main { max-width: 834px; margin: auto; padding: 28px 16px 48px; overflow-wrap: anywhere; }
h1 { font-size: 24px; line-height: 1.25; }
h2 { font-size: 16px; }
header p, .caption, .references { color: var(--soft); font-size: 14px; }
section {
  margin-top: 16px; padding: 16px 20px; break-inside: avoid;
  background: var(--card); border: 1px solid var(--line); border-radius: 8px;
}
section > * + *, li + li { margin-top: 8px; }
section > * + h2 { margin-top: 18px; }
.headline { font-size: 19px; font-weight: 600; line-height: 1.35; }
ul { padding-left: 20px; }
.notes { border-left: 4px solid var(--warn); }
.narrow { display: none; }
.caption + svg { margin-top: 8px; }
.scroll { overflow-x: auto; }
table { min-width: 60%; border-collapse: collapse; font-size: 14px; overflow-wrap: normal; }
th, td { padding: 4px 20px 4px 0; border-top: 1px solid var(--line); text-align: left; vertical-align: top; }
tr > :last-child { padding-right: 0; }
td:last-child { overflow-wrap: anywhere; }
pre { padding: 10px 12px; border-radius: 6px; background: var(--page); font-size: 13px; white-space: pre-wrap; user-select: all; }
pre > span { display: inline-block; }
dl { columns: 300px; column-gap: 32px; font-size: 14px; }
dl > div { display: flex; gap: 12px; padding: 3px 0; border-top: 1px solid var(--line); break-inside: avoid; }
dt { flex: 0 0 140px; color: var(--soft); }
@media screen and (max-width: 600px) {
  main { padding: 16px 6px 32px; }
  header { padding: 0 11px; }
  section { margin-top: 10px; padding: 12px 10px; }
  .headline { font-size: 17px; }
  .wide { display: none; }
  .narrow { display: block; }
  .narrow > svg { width: 100%; max-width: 440px; }
  table { font-size: 13px; }
  th, td { padding-right: 10px; }
  #groups table { width: 100%; }
  #groups tr { display: flex; flex-wrap: wrap; }
  #groups tr > * { flex: 1; }
  #groups td:last-child { flex-basis: 100%; padding-top: 0; border: 0; }
  #groups th:last-child { display: none; }
}
@media print {
  body { background: none; font-size: 13px; }
  main { max-width: 620px; padding: 0; }
  .caption, .references, table, dl, pre { font-size: 11px; }
  section, .notes { margin-top: 8px; padding: 6px 0; border: 0; }
  .answer { break-inside: auto; }
}
`;

const POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";

const tag = (name: string, text: string): string => `<${name}>${escaped(plain(text))}</${name}>`;
const caption = (text: string): string => text && `<p class="caption">${escaped(plain(text))}</p>`;

function list(items: string[], kind?: string): string {
  const lines = items.map((item) => tag("li", item)).join("\n");
  return lines && `<ul${kind ? ` class="${kind}"` : ""}>${lines}</ul>`;
}

function answer({ headline, findings, checks, notes }: View): string {
  const lead = `<p class="headline">${escaped(plain(headline))}</p>${list(findings)}`;
  const trust = checks.length > 0
    ? tag("h2", "Why this model, and how far to trust it") + list(checks)
    : "";
  const warnings = notes.length > 0
    ? `<section class="notes">${tag("h2", "Notes")}${list(notes)}</section>`
    : "";
  return `<section class="answer">${lead}${trust}</section>${warnings}`;
}

function table({ id, title, caption: text, header, lines }: Listing): string {
  const line = (name: string, cells: string[]): string =>
    `<tr>${cells.map((cell) => tag(name, cell)).join("")}</tr>`;
  const body = [line("th", header), ...lines.map((cells) => line("td", cells))].join("\n");
  const head = tag("h2", title) + caption(text);
  return `<section id="${id}">${head}<div class="scroll"><table>${body}</table></div></section>`;
}

function figure(wide: Figure, narrow: Figure): string {
  const drawing = (kind: string, { caption: text, svg }: Figure): string =>
    `<div class="${kind}">${caption(text)}${svg}</div>`;
  const both = drawing("wide", wide) + drawing("narrow", narrow);
  return `<section id="${wide.id}">${tag("h2", wide.title)}${both}</section>`;
}

function methods({ paragraph, references, command, advice }: Methods): string {
  return `<section id="methods">${tag("h2", "Methods")}${tag("p", paragraph)}${
    list(references, "references")
  }${caption(advice)}<pre>${
    command.map((part) => `<span>${escaped(part)}</span>`).join(" ")
  }</pre></section>`;
}

function optionText(value: unknown): string {
  if (typeof value === "number") return String(Number(value.toPrecision(10)));
  if (typeof value !== "object" || value === null) return shortened(String(value), 80);
  const nested = (x: unknown): string => Array.isArray(x) ? `(${optionText(x)})` : optionText(x);
  const items = Array.isArray(value)
    ? value.slice(0, 12).map(nested)
    : Object.entries(value).slice(0, 12).map(([key, x]) => `${shortened(key)}: ${nested(x)}`);
  const rest = Object.keys(value).length - items.length;
  return items.join(", ") + (rest > 0 ? ` and ${count(rest)} more` : "");
}

function optionList({ options }: FitResult): string {
  const items = Object.entries(options).map(([name, value]) => [name, optionText(value)])
    .filter(([, text]) => text).map(([name, text]) =>
      `<div>${tag("dt", name)}${tag("dd", text)}</div>`
    );
  const head = tag("h2", "Options") + caption("As resolved, tuned values included.");
  return `<section>${head}<dl>${items.join("\n")}</dl></section>`;
}

/** `view` is the result's own at the usual width, where the caller already has it. */
export function reportHtml(
  result: FitResult,
  context: Context = {},
  view: View = viewOf(result, context),
): string {
  const heading = shortened(
    context.origin?.files.join(", ").replace(/^-$/, "") || `Fit by ${result.method}`,
    100,
  );
  const narrow = figuresOf(result, { labels: context.labels, width: PHONE_WIDTH });
  const body = [
    `<header>${tag("h1", heading)}${tag("p", view.facts)}</header>`,
    answer(view),
    ...view.sections.map((section) =>
      "svg" in section
        ? figure(section, narrow.find(({ id }) => id === section.id) ?? section)
        : table(section)
    ),
    methods(view.methods),
    optionList(result),
  ];
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${POLICY}">
<link rel="icon" href="data:,">
${tag("title", `${heading} · sparsefit`)}
<style>${REPORT_CSS}${CHART_CSS}</style>
</head>
<body><main>
${body.join("\n")}
</main></body>
</html>
`;
}
