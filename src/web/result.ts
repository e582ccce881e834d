/** A finished fit: its headline figures, its charts and its files. */
import type { View } from "../charts/view.ts";
import { count, percent } from "../model/prose/words.ts";
import type { FitResult } from "../model/result.ts";
import { groupLists } from "../model/groups.ts";
import { askedForKey, messageOf, post } from "./api.ts";
import type { Source } from "./data.ts";
import { button, byId, html, onWidth, setList, setText } from "./dom.ts";
import type { Download } from "./protocol.ts";

interface Shown {
  result: FitResult;
  source: Source;
}

let shown: Shown | undefined;
/** The width that the charts were asked for. */
let drawnAt = 0;

function factsOf(result: FitResult): string[][] {
  const { variables, loadings, coefficients, groups, heldOut } = result;
  const used = coefficients?.filter(Boolean) ?? loadings?.filter((row) => row.some(Boolean)) ?? [];
  const total = (shares: number[]): string => percent(shares.reduce((a, b) => a + b, 0));
  const sizes = groups &&
    groupLists(result).flatMap((list) => [...new Set(list.map(({ value }) => Math.abs(value)))]);
  const { adjustedVariance, devianceExplained } = coefficients ? {} as Partial<FitResult> : result;
  return [
    loadings && ["Components", count(loadings[0].length)],
    ["Variables used", `${count(used.length)} of ${count(variables.length)}`],
    sizes && ["Distinct weights", count(sizes.length)],
    adjustedVariance && ["Variance explained", total(adjustedVariance)],
    devianceExplained && ["Deviance explained", total(devianceExplained)],
    coefficients && heldOut && ["Explained, held out", percent(heldOut.explained)],
  ].filter((fact) => Array.isArray(fact));
}

function offer(name: string, text: string): void {
  const link = html("a", { href: URL.createObjectURL(new Blob([text])), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** Asks the server for something made from the result, and explains if it cannot be had. */
async function derive<Reply>(
  route: string,
  fields: object,
  use: (reply: Reply) => void,
): Promise<void> {
  const asked = shown;
  if (!asked) return;
  const { result: model, source } = asked, again = (): unknown => derive(route, fields, use);
  setText("result-error", "");
  try {
    // The columns that were left out label the rows, and only the file has them.
    const { ignore = [], select } = model.options as { ignore?: string[]; select?: string[] };
    const origin = { files: [source.name], reading: source.reading };
    const data = ignore.length > 0 || select ? source : undefined;
    const reply = await post<Reply>(route, { model, origin, ...fields }, data);
    if (asked === shown) use(reply);
  } catch (error) {
    if (asked !== shown || askedForKey(error, again)) return;
    byId("charts").querySelector(":scope > .hint")?.remove();
    byId("result-error").replaceChildren(`${messageOf(error)}. `, button("Try again", again));
  }
}

function download(name: string): Promise<void> {
  return derive<Download>("download", { name }, ({ text }) => offer(name, text));
}

function showDownloads({ result }: Shown, files: string[]): void {
  const row = byId("downloads");
  if (files.length === 0) {
    row.replaceChildren(
      button("model.json", () => offer("model.json", `${JSON.stringify(result)}\n`)),
    );
  } else if (row.children.length === 1) {
    row.append(...files.map((name) => button(name, () => download(name))));
  }
}

const hint = (text: string): HTMLElement => html("p", { class: "hint" }, text);

function sectionOf(section: View["sections"][number]): HTMLElement {
  const caption = html("figcaption", {}, section.title, hint(section.caption));
  if ("svg" in section) {
    const name = `${section.id}.svg`, save = button("SVG", () => download(name));
    save.ariaLabel = save.title = name;
    caption.prepend(save);
    const drawing = new DOMParser().parseFromString(section.svg, "text/html").body.children;
    return html("figure", {}, caption, ...drawing);
  }
  const line = (tag: "th" | "td", cells: string[]): HTMLElement =>
    html("tr", {}, ...cells.map((cell) => html(tag, {}, cell)));
  const table = html(
    "table",
    {},
    line("th", section.header),
    ...section.lines.map((cells) => line("td", cells)),
  );
  return html("figure", {}, caption, html("div", { class: "scroll" }, table));
}

function methodsOf({ paragraph, references, advice, command }: View["methods"]): HTMLElement {
  const text = [html("p", {}, paragraph), ...[...references, advice].map(hint)];
  return html(
    "figure",
    {},
    html("figcaption", {}, "Methods"),
    ...text,
    html("pre", {}, ...command.flatMap((part) => [" ", html("span", {}, part)]).slice(1)),
  );
}

function showWords({ headline = "", findings = [], checks = [] }: Partial<View>): void {
  setText("headline", headline);
  setList("findings", findings);
  setList("checks", checks);
  byId("trust").hidden = checks.length === 0;
}

function drawCharts(): void {
  const host = byId("charts"), width = host.clientWidth;
  // Small changes of width are left to scaling, since each drawing is a request.
  if (!shown || width === 0 || Math.abs(width - drawnAt) < width / 5) return;
  drawnAt = width;
  derive<View>("figures", { width }, (view) => {
    if (width !== drawnAt) return;
    showWords(view);
    host.replaceChildren(...view.sections.map(sectionOf), methodsOf(view.methods));
    showDownloads(shown!, view.files);
  });
}

onWidth(byId("charts"), drawCharts);

/** Shows a result, or none. Says whether that is a change. */
export function showResult(result: FitResult | undefined, source: Source | undefined): boolean {
  if (result === shown?.result) return false;
  shown = result && source && { result, source };
  byId("result").hidden = !shown;
  byId("charts").replaceChildren(hint("Drawing the charts…"));
  showWords({});
  if (!shown) return true;
  byId("result-facts").replaceChildren(
    ...factsOf(shown.result).map(([name, value]) =>
      html("div", {}, html("dt", {}, name), html("dd", {}, value))
    ),
  );
  setList("warnings", shown.result.warnings.map(({ message }) => message));
  showDownloads(shown, []);
  drawnAt = 0;
  drawCharts();
  return true;
}
