/** The snippets, each with a button that copies it. */
import { button, byId, html } from "./dom.ts";
import { curlOf, type Recipe, typeScriptOf } from "./snippets.ts";

function snippet(title: string, text: string): HTMLElement[] {
  const code = html(
    "pre",
    { class: "scroll", tabindex: 0, role: "region", "aria-label": title },
    text,
  );
  const said = html("span", { class: "hint", role: "status" });
  const copy = button("Copy", async () => {
    try {
      await navigator.clipboard.writeText(text);
      said.textContent = "Copied";
    } catch {
      // A page served over plain HTTP has no clipboard.
      getSelection()?.selectAllChildren(code);
      said.textContent = "Selected: press Ctrl+C";
    }
    setTimeout(() => said.textContent = "", 3000);
  });
  copy.ariaLabel = `Copy ${title}`;
  return [html("div", { class: "head" }, html("h3", {}, title), said, copy), code];
}

export function showCode(recipe: Recipe | undefined): void {
  byId("code").hidden = !recipe;
  if (!recipe) return;
  byId("snippets").replaceChildren(
    ...snippet("curl", curlOf(recipe)),
    ...snippet("TypeScript", typeScriptOf(recipe)),
  );
}
