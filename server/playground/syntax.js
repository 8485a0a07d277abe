/** JSON as the daemon takes it, with comments and trailing commas. Judging it is left to the daemon. */

/** @typedef {{start: number, end: number}} Span */
/** @typedef {Span & {kind: string, text: string}} Token */
/** @typedef {{scene: Record<string, any>, places: Map<string, Span>}} Outline */

const TOKEN =
  /(?<comment>\/\/.*|\/\*[^]*?(?:\*\/|$))|(?<string>"[^"\\\n]*(?:\\.[^"\\\n]*)*"?)|(?<sign>[{}[\],:])|(?<word>[^\s{}[\],:"/]+|\/)/g;

/** Deeper than any scene that the daemon takes, and shallow enough for the stack. */
const MAX_DEPTH = 400;

/**
 * All but the white space.
 * @param {string} text
 */
export function tokenize(text) {
  /** @type {Token[]} */
  const tokens = [];
  for (const { 0: found, index: start = 0, groups = {} } of text.matchAll(TOKEN)) {
    const previous = tokens[tokens.length - 1];
    if (found === ":" && previous?.kind === "string") {
      previous.kind = "key";
    }
    const kind = Object.keys(groups).find((name) => groups[name]) ?? "word";
    tokens.push({ kind, text: found, start, end: start + found.length });
  }
  return tokens;
}

/** @param {Token} token */
function valueOf(token) {
  try {
    return JSON.parse(token.text);
  } catch {
    return token.text;
  }
}

/**
 * The scene with its keys in lower case, and the place of each JSON pointer, in lower case too.
 * @param {string} text
 * @returns {Outline}
 */
export function outline(text) {
  const tokens = tokenize(text).filter((token) => token.kind !== "comment" && token.text !== ",");
  /** @type {Map<string, Span>} */
  const places = new Map();
  let next = 0;

  /** @type {(pointer: string, start: number, depth: number) => any} */
  function read(pointer, start, depth) {
    const token = tokens[next++];
    const closer = token?.text === "{" ? "}" : token?.text === "[" ? "]" : "";
    if (!token || depth > MAX_DEPTH) {
      return null;
    }
    const value = closer === "}" ? Object.create(null) : closer ? [] : valueOf(token);
    while (closer && next < tokens.length && tokens[next].text !== closer) {
      const first = tokens[next];
      const key = closer === "]" ? String(value.length) : String(valueOf(first)).toLowerCase();
      next += closer === "]" ? 0 : 2;
      const step = key.replaceAll("~", "~0").replaceAll("/", "~1");
      value[key] = read(`${pointer}/${step}`, first.start, depth + 1);
    }
    const { end } = (closer && tokens[next++]) || token;
    const lineEnd = text.slice(start, end).indexOf("\n");
    places.set(pointer, { start, end: lineEnd < 0 ? end : start + lineEnd });
    return value;
  }

  return { scene: Object(read("", tokens[0]?.start ?? 0, 0)), places };
}

/**
 * Where the daemon's complaint lies: at its pointer, or as near as the text has, or else at the
 * line and column that it names.
 * @param {string} text
 * @param {{detail: string, pointer?: string}} problem
 * @returns {Span | undefined}
 */
export function locate(text, { detail, pointer }) {
  const { places } = outline(text);
  for (let path = pointer?.toLowerCase(); path; path = path.slice(0, path.lastIndexOf("/"))) {
    if (places.has(path)) {
      return places.get(path);
    }
  }
  const [, line, column] = (!pointer && /line (\d+), column (\d+)/.exec(detail)) || [];
  if (!line) {
    return undefined;
  }
  const lines = text.split("\n", Number(line));
  const before = [...(lines.pop() ?? "")].slice(0, Number(column) - 1);
  const offset = [...lines, before.join("")].join("\n").length;
  const tokens = tokenize(text);
  return tokens.find((token) => token.end > offset) ?? tokens.pop();
}
