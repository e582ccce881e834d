/** The page's entry point: it joins the data, the form, the fit and the result. */
import { RemoteError } from "../client/mod.ts";
import { apiKey, askedForKey, get, messageOf, post, server, setUpKey } from "./api.ts";
import { showCode } from "./code.ts";
import { DataPanel, showChooser, type Source } from "./data.ts";
import { button, byId, setText } from "./dom.ts";
import { type Choices, FIRST, OptionsForm } from "./form.ts";
import { emptyHistory } from "./history.ts";
import { monitor } from "./monitor.ts";
import { showRoles } from "./preview.ts";
import type { Checked, MethodList, Preview, Setup } from "./protocol.ts";
import { showResult } from "./result.ts";
import { type Fit, isActive, Run } from "./run.ts";
import { forget, load, save } from "./store.ts";

let form: OptionsForm;
let data: { source: Source; preview: Preview } | undefined;
let run: Run | undefined;
/** The fit from before a reload, until its data has been read again. */
let saved: Fit | undefined;

/** The fit that the last press of Fit replaced. It comes back if the options are refused. */
let replaced: Fit | undefined;

const redraw = monitor(() => run?.fit);

function show(): void {
  redraw();
  const fit = run?.fit;
  if (!showResult(fit?.result, data?.source)) return;
  if (!fit?.result) return showCode(undefined);
  const { name: fileName, reading } = data!.source, keyed = apiKey() !== undefined;
  showCode({ server, fileName, reading, options: fit.options, keyed });
}

function resume(): void {
  if (run?.fit.status === "paused") run.start();
}

function failed(error: unknown): void {
  if (askedForKey(error, resume) || !(error instanceof RemoteError)) return;
  const fit = run!.fit;
  if (fit.status !== "failed") return;
  // A refusal of the options is no fit at all, so it is shown once, beside its cause.
  if (form.blame(error.code, error.message) && fit.history.step === 0) adopt(replaced);
  if (error.code.startsWith("checkpoint")) fit.trouble += ". Press Fit to start afresh";
  show();
}

/** Makes this the page's one fit. */
function adopt(fit: Fit | undefined): void {
  run?.abandon();
  run = fit && new Run(fit, data!.source, { changed: show, failed });
  if (fit?.status === "pausing") fit.status = "paused";
  if (fit && isActive(fit)) run!.start();
  else save("fit", fit);
  show();
}

async function submit(): Promise<void> {
  const chosen = data;
  if (!chosen) return;
  try {
    const { errors, ...asked } = await post<Checked>("options", form.given);
    if (data !== chosen) return;
    form.showErrors(errors);
    if (Object.keys(errors).length > 0) return;
    const source = chosen.source.id;
    replaced = run?.fit;
    adopt({ ...asked, source, status: "running", history: emptyHistory(), elapsed: 0 });
    byId("monitor-title").focus({ preventScroll: true });
    byId("monitor").scrollIntoView({ block: "start" });
  } catch (error) {
    if (!askedForKey(error, submit)) form.showErrors({ "": messageOf(error) });
  }
}

function dataPanel({ examples }: Setup, { fileOptions }: MethodList, usual: string): DataPanel {
  return new DataPanel(examples, fileOptions, {
    reread: () => adopt(data = saved = replaced = undefined),
    replaced(example): void {
      adopt(data = saved = replaced = undefined);
      form.fill({ method: example?.method ?? usual, texts: example?.texts ?? {} });
    },
    read(source, preview): void {
      data = { source, preview };
      form.setColumns(preview.columns);
      adopt(saved?.source === source.id ? saved : undefined);
      saved = undefined;
    },
    toggle: (column) => form.toggleIgnored(column),
  });
}

async function begin(): Promise<void> {
  setText("page-error", "");
  const [listed, setup, source, choices, fit] = await Promise.all([
    get<MethodList>("v1/methods"),
    get<Setup>("page/setup"),
    load<Source>("source"),
    load<Choices>("form"),
    load<Fit>("fit"),
  ]);
  form = new OptionsForm(listed.methods, setup.budget, () => {
    if (data) showRoles(data.preview, form.given.texts);
    save("form", form.choices);
  });
  const usual = listed.methods.some(({ name }) => name === FIRST.method)
    ? FIRST.method
    : listed.default;
  const panel = dataPanel(setup, listed, usual);
  if (!source) return showChooser(true);
  // An earlier release saved less of a history.
  saved = fit && { ...fit, history: { ...emptyHistory(), ...fit.history } };
  form.fill(choices ?? { method: usual });
  await panel.show(source);
}

function beginOrExplain(): void {
  begin().catch((error) => {
    if (askedForKey(error, beginOrExplain)) return;
    byId("page-error").append(`${messageOf(error)}. `, button("Try again", beginOrExplain));
  });
}

byId("options").onsubmit = (event): void => {
  event.preventDefault();
  submit();
};
byId("pause").onclick = (): void => run && isActive(run.fit) ? run.pause() : resume();
byId("forget").onclick = async (): Promise<void> => {
  run?.abandon();
  await forget();
  location.reload();
};
setUpKey();
beginOrExplain();
