/** The state of a fit and its live drawings. */
import { capitalised, count, figure } from "../model/prose/words.ts";
import { bestScore, doneText } from "../run/gauge.ts";
import { drawCurves } from "./curve.ts";
import { byId, onWidth, setText } from "./dom.ts";
import { duration } from "./format.ts";
import { type Fit, isActive } from "./run.ts";
import { changes, descents, latestObjective, scores } from "./traces.ts";
import { drawWeights } from "./weights.ts";

const STATES = {
  idle: "",
  running: "Running",
  pausing: "Pausing…",
  reconnecting: "Reconnecting…",
  paused: "Paused",
  failed: "Failed",
  converged: "Converged",
  unconverged: "Did not converge",
};

function stateOf(fit: Fit | undefined): keyof typeof STATES {
  if (fit?.status !== "done") return fit?.status ?? "idle";
  return fit.result!.converged ? "converged" : "unconverged";
}

function showStage(fit: Fit): void {
  const { phase, run, gauge } = fit.history;
  const progress = byId<HTMLProgressElement>("progress");
  byId("stage").hidden = fit.status === "done";
  if (gauge.loop === "" && isActive(fit)) progress.removeAttribute("value");
  else progress.value = gauge.share;
  setText("done", doneText(gauge));
  const where = [capitalised(phase), run.replaceAll("/", " of ")].filter(Boolean).join(": ");
  const cut =
    `The connection was lost (${fit.trouble}). The fit will carry on from its checkpoint.`;
  setText("run", fit.status === "reconnecting" ? cut : where || "Sending the data");
}

function showLive(fit: Fit): void {
  const { history, result } = fit;
  const objective = result?.objective ??
    history.runs.flat().findLast((point) => point.objective !== null)?.objective;
  setText("objective", typeof objective === "number" ? figure(objective, 7) : "–");
  setText("steps", count(result?.steps ?? history.step));
  setText("chunks", count(history.chunks.length));
  setText("elapsed", duration(fit.elapsed));
  showStage(fit);
  const best = bestScore(history.gauge), none = { lines: [], along: "" };
  setText("best", best === undefined ? "" : figure(best, 5));
  // In the end the latest run is only the last one tried, and the result charts the one that won.
  drawCurves(byId("objective-curve"), result ? none : latestObjective(history));
  drawCurves(byId("run-curves"), descents(history));
  drawCurves(byId("score-curve"), scores(history));
  drawCurves(byId("change-curves"), result ? none : changes(history));
  // The result's own charts take over from the live weights.
  byId("iterate").hidden = !history.weights || result !== undefined;
  if (history.weights && !result) {
    setText("weights-title", drawWeights(byId("weights"), history.variables, history.weights));
  }
}

/** Returns a function that asks for a redraw. Many events between two frames cost one. */
export function monitor(current: () => Fit | undefined): () => void {
  let due = false;
  function draw(): void {
    due = false;
    const fit = current();
    if (fit && !byId("live").hidden) showLive(fit);
  }
  function update(): void {
    const fit = current(), state = stateOf(fit), pause = byId("pause");
    byId("monitor").dataset.state = state;
    setText("state", STATES[state]);
    setText("monitor-title", fit ? `Fit of ${fit.result?.method ?? fit.options.method}` : "Fit");
    setText("fit-error", fit && !isActive(fit) ? capitalised(fit.trouble ?? "") : "");
    setText("pause", state === "paused" ? "Resume" : "Pause");
    const over = !fit || fit.status === "done" || fit.status === "failed";
    if (over && document.activeElement === pause) byId("monitor-title").focus();
    pause.hidden = over;
    byId("idle").hidden = fit !== undefined;
    byId("live").hidden = !fit || (state === "failed" && fit.history.step === 0);
    // The last state is drawn at once, since a hidden tab gets no frames.
    if (!fit || !isActive(fit)) return draw();
    if (!due) requestAnimationFrame(draw);
    due = true;
  }
  onWidth(byId("monitor"), draw);
  return update;
}
