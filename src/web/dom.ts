/// <reference lib="dom" />
/** Elements are built from nodes and never from markup, so users' text stays text. */

type Attributes = Record<string, string | number | boolean | undefined>;
type Child = Node | string;

function filled<Made extends Element>(made: Made, attributes: Attributes, children: Child[]): Made {
  for (const [name, value] of Object.entries(attributes)) {
    if (value === undefined || value === false) continue;
    made.setAttribute(name, value === true ? "" : String(value));
  }
  made.append(...children);
  return made;
}

export function html<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  return filled(document.createElement(tag), attributes, children);
}

export function svg(tag: string, attributes: Attributes = {}, ...children: Child[]): SVGElement {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

export function byId<Found extends HTMLElement = HTMLElement>(id: string): Found {
  return document.getElementById(id) as Found;
}

export function button(label: string, onClick: () => unknown): HTMLButtonElement {
  const made = html("button", { type: "button" }, label);
  made.onclick = onClick;
  return made;
}

/** Leaves equal text alone, since screen readers announce every change to a live region. */
export function setText(id: string, text: string): void {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

export function setList(id: string, lines: string[]): void {
  byId(id).replaceChildren(...lines.map((line) => html("li", {}, line)));
}

/** Calls back when an element's width changes. Its height may follow what the callback draws. */
export function onWidth(element: HTMLElement, changed: () => void): void {
  let width = 0;
  new ResizeObserver(() => {
    if (element.clientWidth === 0 || element.clientWidth === width) return;
    width = element.clientWidth;
    changed();
  }).observe(element);
}
