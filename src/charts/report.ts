/** A result as one HTML file that needs no script and no network. */
import { methods } from "../methods/registry.ts";
import type { FitResult } from "../model/result.ts";
import type { Figure } from "./canvas.ts";
import { type FigureOptions, figuresOf } from "./figures.ts";
import { highestFirst, isSpectrum, sentencesOf } from "../model/prose/sentences.ts";
import { CHART_CSS } from "./style.ts";
import { tieText, weightsOf } from "../model/prose/weights.ts";
import { count, counted, escaped, figure, plain, shortened } from "../model/prose/words.ts";

export interface ReportOptions extends Omit<FigureOptions, "width"> {
  /** What was fitted, such as the file's name. */
  title?: string;
}

/** The most groups listed in all, and the most peaks. */
const MOST_GROUPS = 36, MOST_PEAKS = 12;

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
header p, .caption { color: var(--soft); font-size: 14px; }
section {
  margin-top: 16px; padding: 16px 20px; break-inside: avoid;
  background: var(--card); border: 1px solid var(--line); border-radius: 8px;
}
section > * + *, li + li { margin-top: 8px; }
ul { padding-left: 20px; }
.notes { border-left: 4px solid var(--warn); }
.scroll { overflow-x: auto; }
.scroll > svg { min-width: 560px; }
table { width: 100%; border-collapse: collapse; font-size: 14px; }
th, td { padding: 4px 16px 4px 0; border-top: 1px solid var(--line); text-align: left; }
tr > :not(:last-child) { width: 1%; white-space: nowrap; vertical-align: top; }
dl { columns: 300px; column-gap: 32px; font-size: 14px; }
dl > div { display: flex; gap: 12px; padding: 3px 0; border-top: 1px solid var(--line); break-inside: avoid; }
dt { flex: 0 0 140px; color: var(--soft); }
@media print { body { background: none; } section { border: 0; padding: 8px 0; } }
`;

const POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";

const tag = (name: string, text: string): string => `<${name}>${escaped(plain(text))}</${name}>`;
const caption = (text: string): string => text && `<p class="caption">${escaped(plain(text))}</p>`;

function list(title: string, items: string[], kind: string): string {
  if (items.length === 0) return "";
  const lines = items.map((item) => tag("li", item)).join("\n");
  return `<section class="${kind}">${tag("h2", title)}<ul>${lines}</ul></section>`;
}

function table(title: string, note: string, header: string[], rows: string[][]): string {
  if (rows.length === 0) return "";
  const line = (name: string, cells: string[]): string =>
    `<tr>${cells.map((cell) => tag(name, cell)).join("")}</tr>`;
  const body = [line("th", header), ...rows.map((row) => line("td", row))].join("\n");
  return `<section>${tag("h2", title)}${caption(note)}<table>${body}</table></section>`;
}

function groupTable(result: FitResult): string {
  const all = weightsOf(result).flatMap(({ series }) => series).filter((s) => s.groups.length > 0);
  const each = Math.ceil(MOST_GROUPS / all.length);
  const rows = all.flatMap((series) =>
    series.groups.slice(0, each).map((tie) => [
      `${series.name} ${tie.mark}`.trim(),
      figure(tie.value),
      count(tie.members.length),
      tieText(tie, series, result.variables),
    ])
  );
  const cut = all.some(({ groups }) => groups.length > each);
  const note = `Variables that have exactly the same weight.${
    cut ? " These are the largest weights; groups.csv has them all." : ""
  }`;
  return table("Groups", note, ["Group", "Weight", "Size", "Variables"], rows);
}

function peakTable(result: FitResult): string {
  const peaks = highestFirst(result);
  const rows = peaks.slice(0, MOST_PEAKS).map(({ position, from, to, height }) => [
    figure(position, 7),
    figure(height),
    from === to ? "one point" : `${figure(from, 7)} to ${figure(to, 7)}`,
  ]);
  const note = peaks.length > MOST_PEAKS
    ? `The highest ${MOST_PEAKS}; peaks.csv has them all.`
    : "";
  return table("Peaks", note, ["Position", "Height above the base", "Extent"], rows);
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

function facts(
  { method, observations, variables, loadings, options, converged }: FitResult,
): string {
  return [
    method,
    observations && counted(observations, "row"),
    !options.identity && counted(variables.length, "variable") + (options.scale ? " (scaled)" : ""),
    loadings && counted(loadings[0].length, "component"),
    converged ? "converged" : "did not converge",
  ].filter(Boolean).join(" · ");
}

function section({ id, title, caption: text, svg }: Figure): string {
  const head = tag("h2", title) + caption(text);
  return `<section id="${id}">${head}<div class="scroll">${svg}</div></section>`;
}

export function reportHtml(result: FitResult, { title, ...options }: ReportOptions): string {
  const heading = title ? shortened(title, 100) : `Fit by ${result.method}`;
  const figures = figuresOf(result, options);
  const after = figures.findLastIndex(({ id }) => /^(loading|coefficient|spectrum)/.test(id)) + 1;
  const summary = methods.find(({ name }) => name === result.method)?.summary;
  const about = summary && !isSpectrum(result) ? tag("p", summary) : "";
  const body = [
    `<header>${tag("h1", heading)}${about}${tag("p", facts(result))}</header>`,
    list("What the fit found", sentencesOf(result), "findings"),
    list("Notes", result.warnings.map(({ message }) => `${message}.`), "notes"),
    ...figures.slice(0, after).map(section),
    isSpectrum(result) ? peakTable(result) : groupTable(result),
    ...figures.slice(after).map(section),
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
${body.filter(Boolean).join("\n")}
</main></body>
</html>
`;
}
