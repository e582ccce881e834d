/** A finished fit: its headline figures, its charts and its files. */
import { askedForKey, messageOf, post } from "./api.ts";
import { button, byId, html, onWidth, setList, setText } from "./dom.ts";
import { counted, figure, labelOf, whole } from "./format.ts";
import type { FitResult } from "../model/result.ts";
import type { Download, Figures } from "./protocol.ts";
import type { Source } from "./data.ts";

interface Shown {
  result: FitResult;
  source: Source;
}

let shown: Shown | undefined;
/** The width that the charts were asked for. */
let drawnAt = 0;

const percent = (shares: number[]): string =>
  `${(100 * shares.reduce((sum, share) => sum + share, 0)).toFixed(1)}%`;

function factsOf(result: FitResult & { devianceExplained?: number | number[] }): string[][] {
  const { variables, loadings, coefficients, groups, adjustedVariance, pcaVariance } = result;
  const used = coefficients?.filter(Boolean) ?? loadings?.filter((row) => row.some(Boolean)) ?? [];
  const deviance = result.devianceExplained;
  return [
    loadings && ["Components", whole(loadings[0].length)],
    ["Variables used", `${whole(used.length)} of ${whole(variables.length)}`],
    groups && ["Distinct weights", whole(groups.flat().length)],
    adjustedVariance && ["Variance explained", percent(adjustedVariance)],
    pcaVariance && result.method !== "pca" && ["With ordinary PCA", percent(pcaVariance)],
    deviance !== undefined && ["Deviance explained", percent([deviance].flat())],
  ].filter((fact) => Array.isArray(fact));
}

function tuningOf({ tuning, options }: FitResult): string {
  if (!tuning) return "";
  const tuned = new Set(tuning.candidates.flatMap(({ values }) => Object.keys(values)));
  const chosen = [...tuned].map((name) => {
    const values = [options[name] ?? tuning.choice.values[name]].flat();
    const text = values.map((value) => typeof value === "number" ? figure(value) : value);
    return `${labelOf(name).toLowerCase()} ${text.join(" / ")}`;
  });
  const rule = tuning.rule.replace(/^e?bic\b/, (name) => name.toUpperCase());
  return `Chosen by ${rule} from ${counted(tuning.candidates.length, "candidate")}: ${
    chosen.join(", ")
  }.`;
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
    // Ignored columns label the rows, and only the file has them.
    const data = (model.options.ignore as string[]).length > 0 ? source : undefined;
    const reply = await post<Reply>(route, { model, ...fields }, data);
    if (asked === shown) use(reply);
  } catch (error) {
    if (asked !== shown || askedForKey(error, again)) return;
    byId("charts").querySelector(":scope > .hint")?.remove();
    byId("result-error").replaceChildren(`${messageOf(error)}. `, button("Try again", again));
  }
}

function showDownloads({ result, source }: Shown, files: string[]): void {
  const download = (name: string): Promise<void> =>
    derive<Download>("download", { name, title: source.name }, ({ text }) => offer(name, text));
  const row = byId("downloads");
  if (files.length === 0) {
    row.replaceChildren(
      button("model.json", () => offer("model.json", `${JSON.stringify(result)}\n`)),
    );
  } else if (row.children.length === 1) {
    row.append(...files.map((name) => button(name, () => download(name))));
  }
}

function chartOf({ title, caption, svg }: Figures["figures"][number]): HTMLElement {
  const drawing = new DOMParser().parseFromString(svg, "text/html").body.children;
  return html(
    "figure",
    {},
    html("figcaption", {}, title, html("p", { class: "hint" }, caption)),
    ...drawing,
  );
}

function drawCharts(): void {
  const host = byId("charts"), width = host.clientWidth;
  // Small changes of width are left to scaling, since each drawing is a request.
  if (!shown || width === 0 || Math.abs(width - drawnAt) < width / 5) return;
  drawnAt = width;
  derive<Figures>("figures", { width }, ({ sentences, figures, files }) => {
    if (width !== drawnAt) return;
    setList("findings", sentences);
    host.replaceChildren(...figures.map(chartOf));
    showDownloads(shown!, files);
  });
}

onWidth(byId("charts"), drawCharts);

/** Shows a result, or none. Says whether that is a change. */
export function showResult(result: FitResult | undefined, source: Source | undefined): boolean {
  if (result === shown?.result) return false;
  shown = result && source && { result, source };
  byId("result").hidden = !shown;
  byId("charts").replaceChildren(html("p", { class: "hint" }, "Drawing the charts…"));
  setList("findings", []);
  if (!shown) return true;
  byId("result-facts").replaceChildren(
    ...factsOf(shown.result).map(([name, value]) =>
      html("div", {}, html("dt", {}, name), html("dd", {}, value))
    ),
  );
  setText("tuned", tuningOf(shown.result));
  setList("warnings", shown.result.warnings.map(({ message }) => message));
  showDownloads(shown, []);
  drawnAt = 0;
  drawCharts();
  return true;
}
