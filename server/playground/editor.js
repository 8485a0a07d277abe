/** The scene's text, in colour, and the notice beneath it. */

import { find, make } from "./page.js";
import { locate, tokenize } from "./syntax.js";

/** @typedef {import("./syntax.js").Span} Span */

/** Past this, an element for each token would make typing slow. */
const MAX_COLORED_LENGTH = 50_000;

export const textarea = find("text", HTMLTextAreaElement);
const lines = find("lines", HTMLElement);
const notice = find("notice", HTMLElement);
const placeButton = find("place", HTMLButtonElement);

/** @param {Span} [marked] */
function paint(marked) {
  const text = textarea.value;
  const tokens = text.length > MAX_COLORED_LENGTH ? [] : tokenize(text);
  const rows = document.createDocumentFragment();
  let row = rows.appendChild(make("div", ""));
  let done = 0;

  /** @type {(end: number, tag: string, kind: string) => void} */
  function paintUpTo(end, tag, kind) {
    text.slice(done, end).split("\n").forEach((piece, index) => {
      row = index ? rows.appendChild(make("div", "")) : row;
      row.append(tag ? make(tag, kind, piece) : piece);
    });
    done = end;
  }

  const spans = tokens.filter(({ start, end }) => !marked || end <= marked.start || start >= marked.end);
  if (marked) {
    spans.push({ ...marked, kind: "", text: "" });
  }
  for (const { start, end, kind } of spans.sort((a, b) => a.start - b.start)) {
    paintUpTo(start, "", "");
    paintUpTo(end, kind ? "span" : "mark", kind);
  }
  paintUpTo(text.length, "", "");
  lines.replaceChildren(rows);
}

/** @param {string} text */
export function setText(text) {
  textarea.value = text;
  find("scroller", HTMLElement).scrollTop = 0;
  paint();
}

/**
 * An empty detail clears the notice.
 * @param {"error" | "warning"} kind
 * @param {{detail: string, pointer?: string}} problem
 */
export function notify(kind, problem) {
  const place = kind === "error" ? locate(textarea.value, problem) : undefined;
  notice.className = problem.detail && kind;
  document.body.classList.toggle("failed", kind === "error");
  find("message", HTMLElement).textContent = problem.detail;
  textarea.setAttribute("aria-invalid", String(Boolean(place)));
  if (place || !placeButton.hidden) {
    paint(place);
  }
  placeButton.hidden = !place;
  if (place) {
    placeButton.textContent = `Line ${textarea.value.slice(0, place.start).split("\n").length}`;
    placeButton.onclick = () => {
      textarea.focus({ preventScroll: true });
      textarea.setSelectionRange(place.start, place.end);
      lines.querySelector("mark")?.scrollIntoView({ block: "center" });
    };
  }
}

textarea.addEventListener("input", () => paint());
