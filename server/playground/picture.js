/** Shows a reply: its image, or its array in false colour with the value under the cursor. */

import { find, make } from "./page.js";

/** @typedef {Float32Array | Uint32Array | Int32Array} Values */
/** @typedef {{output: string, width: number, height: number, values: Values, isEmpty: (pixel: number) => boolean}} Pixels */

export const stage = find("stage", HTMLElement);
const image = find("image", HTMLImageElement);
const canvas = find("canvas", HTMLCanvasElement);
const legend = find("legend", HTMLElement);
const save = find("save", HTMLAnchorElement);

/** Near to far, in evenly falling lightness. */
const STOPS = [[255, 240, 190], [246, 170, 76], [220, 86, 70], [134, 48, 112], [36, 30, 84]];
const RAMP = Array.from({ length: 256 }, (_, level) => {
  const place = (level / 256) * (STOPS.length - 1);
  const [from, to] = STOPS.slice(Math.floor(place));
  return from.map((value, i) => value + (to[i] - value) * (place % 1));
});

/** @type {Record<string, new (buffer: ArrayBuffer) => Values>} */
const ARRAY_TYPES = { float32: Float32Array, uint32: Uint32Array, int32: Int32Array };

/** Hues a golden angle apart, so that neighbouring numbers differ. */
const PALETTE = Array.from({ length: 256 }, (_, number) =>
  [0, 2.1, 4.2].map((phase) => 150 + 15 * (number % 3) + 75 * Math.cos(number * 2.39996 + phase)));

/** @type {Pixels | undefined} */
let shown;
/** @type {PointerEvent | undefined} */
let cursor;

/**
 * @param {HTMLCanvasElement} target
 * @param {(pixel: number) => number[] | undefined} colorOf
 */
function fill(target, colorOf) {
  const pixels = new ImageData(target.width, target.height);
  const { data } = pixels;
  for (let i = 0; i < data.length; i += 4) {
    const color = colorOf(i / 4);
    if (color) {
      [data[i], data[i + 1], data[i + 2], data[i + 3]] = [color[0], color[1], color[2], 255];
    }
  }
  target.getContext("2d")?.putImageData(pixels, 0, 0);
}

/**
 * The ramp ends short of the farthest few values, or a floor's horizon would take all of it.
 * @param {Pixels} pixels
 * @returns {(pixel: number) => number[]}
 */
function depthColors({ values, isEmpty }) {
  const stride = Math.ceil(values.length / 20_000) | 1;
  const some = values.filter((_, i) => i % stride === 0 && !isEmpty(i)).sort();
  const [near = 0, far = 0] = [some[0], some[Math.floor(some.length * 0.97)]];
  find("nearest", HTMLElement).textContent = near.toPrecision(4);
  find("farthest", HTMLElement).textContent = far.toPrecision(4);
  const scale = 255 / (far - near || 1);
  return (i) => RAMP[Math.max(0, Math.min(255, Math.round((values[i] - near) * scale)))];
}

/** @param {Pixels} pixels */
function paint(pixels) {
  const { output, width, height, values, isEmpty } = pixels;
  /** @type {(pixel: number) => number[]} */
  let colorOf = (i) => PALETTE[values[i] & 255];
  if (output === "depth") {
    colorOf = depthColors(pixels);
  } else if (output === "normal") {
    colorOf = (i) => [0, 1, 2].map((axis) => (values[3 * i + axis] + 1) * 127.5);
  }
  Object.assign(canvas, { width, height });
  fill(canvas, (i) => (isEmpty(i) ? undefined : colorOf(i)));
}

/** With no cursor on the stage, as from the keyboard, it reads the centre. */
function showValue() {
  let text = "";
  if (shown) {
    const { output, width, height, values, isEmpty } = shown;
    const box = canvas.getBoundingClientRect();
    const x = Math.floor(width * (cursor ? (cursor.x - box.x) / box.width : 0.5));
    const y = Math.floor(height * (cursor ? (cursor.y - box.y) / box.height : 0.5));
    const pixel = y * width + x;
    if (x >= 0 && x < width && y >= 0 && y < height) {
      const value = output === "normal"
        ? Array.from(values.subarray(3 * pixel, 3 * pixel + 3), (part) => part.toFixed(3)).join(", ")
        : output === "depth" ? values[pixel].toPrecision(6) : values[pixel];
      text = `${output} at (${x}, ${y}): ${isEmpty(pixel) ? "empty" : value}`;
    }
  }
  find("value", HTMLElement).textContent = text;
}

/** @param {Headers} headers */
function showTimes(headers) {
  const times = [...(headers.get("Server-Timing") ?? "").matchAll(/(\w+);dur=([\d.]+)/g)];
  find("stages", HTMLElement).replaceChildren(...times.map(([, name, ms]) =>
    make("div", name, make("dt", "", name), make("dd", "", `${Number(ms).toFixed(1)} ms`))));
  find("bar", HTMLElement).replaceChildren(...times.map(([, name, ms]) => {
    const part = make("span", name);
    part.style.flexGrow = String(1000 * Number(ms));
    return part;
  }));
}

/**
 * @param {Headers} headers
 * @param {Blob} body
 * @param {{output: string, fileName: string, empty: number}} request `empty` is an empty pixel's value
 */
export async function show(headers, body, { output, fileName, empty }) {
  const [width, height] = ["X-Width", "X-Height"].map((name) => Number(headers.get(name)));
  const [stale, url] = [save.href, URL.createObjectURL(body)];
  const isImage = body.type.startsWith("image/");
  shown = undefined;
  if (isImage) {
    image.src = url;
    await image.decode();
  } else if (body.type !== "application/zip") {
    const values = new ARRAY_TYPES[String(headers.get("X-Dtype"))](await body.arrayBuffer());
    /** @type {Pixels["isEmpty"]} */
    const isEmpty = output === "normal"
      ? (i) => !(values[3 * i] || values[3 * i + 1] || values[3 * i + 2])
      : (i) => values[i] === empty;
    shown = { output, width, height, values, isEmpty };
    paint(shown);
  }
  stage.style.setProperty("--aspect", String(width / height));
  image.hidden = !isImage;
  canvas.hidden = !shown;
  legend.hidden = shown?.output !== "depth";
  find("archive", HTMLElement).hidden = isImage || Boolean(shown);
  Object.assign(save, { href: url, download: fileName });
  URL.revokeObjectURL(stale);
  find("summary", HTMLElement).textContent = `${width} × ${height}, ${Math.ceil(body.size / 1000)} kB`;
  showTimes(headers);
  showValue();
}

fill(find("ramp", HTMLCanvasElement), (level) => RAMP[level]);
for (const type of /** @type {const} */ (["pointerdown", "pointermove", "pointerleave"])) {
  stage.addEventListener(type, (event) => {
    cursor = type === "pointerleave" && event.pointerType !== "touch" ? undefined : event;
    showValue();
  });
}
