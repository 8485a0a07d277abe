/** The playground: the text and the controls make a request, and its reply makes the picture. */

import { Problem, asCurl, render, setToken, upload } from "./daemon.js";
import { notify, setText, textarea } from "./editor.js";
import { Orbit, watchGestures } from "./orbit.js";
import { find } from "./page.js";
import { show, stage } from "./picture.js";
import { outline } from "./syntax.js";

const TYPING_PAUSE_MS = 200;
const GESTURE_PAUSE_MS = 180;
/** While the camera moves, frames shrink until they take about this long. */
const DRAFT_MS = 50;
const SMALLEST_DRAFT = 0.2;
/** A request this old is given up for a newer one. A younger one is left to finish. */
const PATIENCE_MS = 250;

const [examples, outputs, shadings, methods] = ["example", "output", "shading", "visibility"]
  .map((id) => find(id, HTMLSelectElement));
const resetButton = find("reset", HTMLButtonElement);
const fileInput = find("files", HTMLInputElement);
const tokenInput = find("token", HTMLInputElement);
const tokenDialog = find("token-dialog", HTMLDialogElement);

/** The text that is being drawn, and what it says. */
let source = { text: "", scene: outline("").scene };
/**
 * Starts where the last picture's camera stood. It is sent once it has moved.
 * @type {Orbit | undefined}
 */
let orbit;
let hasMoved = false;
let isMoving = false;
let draftScale = 1;
/** @type {{controller: AbortController, start: number, isDraft: boolean} | undefined} */
let inFlight;
let isStale = false;
/**
 * Files that wait for a token.
 * @type {File[]}
 */
let refusedFiles = [];
let loadCount = 0;
let typingTimer = 0;
let gestureTimer = 0;

/* ---- Requests ---- */

/** @param {unknown} value */
const keyword = (value) => String(value).toLowerCase();

/**
 * A scene with no size of its own fills the stage. Sizes in pixels hold a draft at its full size.
 * @param {boolean} isDraft
 * @returns {Record<string, string>}
 */
function sizeQuery(isDraft) {
  const { width, height, region, camera, halftone } = source.scene;
  const scale = isDraft && !camera?.intrinsics && !halftone ? draftScale : 1;
  if (region || camera?.intrinsics || ((width ?? height) != null && scale === 1)) {
    return {};
  }
  const density = Math.min(devicePixelRatio, 2);
  const size = [width ?? height ?? stage.clientWidth * density, height ?? width ?? stage.clientHeight * density];
  const [across, down] = size.map((side) => String(Math.ceil(side * scale) || 1));
  return { width: across, height: down };
}

/** @param {boolean} isDraft */
function describeRequest(isDraft) {
  const { scene } = source;
  const output = outputs.value;
  const isColor = output === "color";
  /** @type {Record<string, string>} */
  const query = { ...sizeQuery(isDraft), ...(hasMoved ? orbit?.query() : {}) };
  const isStill = !isColor || isDraft || (hasMoved && scene.turntable);
  const isSequence = !isStill && (scene.frames || scene.turntable);
  for (const field of [...(isStill ? ["frames", "turntable"] : []), ...(isColor ? [] : ["halftone"])]) {
    if (scene[field]) {
      query[field] = "null";
    }
  }
  const lossy = ["jpeg", "webp"].find((name) => name === keyword(scene.format));
  const format = !isColor ? "raw" : isSequence ? "apng" : lossy ?? "png";
  Object.assign(query, { output, format });
  if (methods.value) {
    query.visibility = methods.value;
  }
  if (shadings.value) {
    const material = typeof scene.material === "string" ? `materials.${scene.material}` : "material";
    query[`${material}.shading`] = shadings.value;
  }
  const isWindow = output === "depth" && keyword(scene.depth_mode) === "window";
  const empty = output === "triangle" ? -1 : Number(isWindow);
  return { query, output, empty, fileName: `${output}.${scene.cameras ? "zip" : format}` };
}

/** @param {unknown} error */
function report(error) {
  const problem = error instanceof Problem ? error : new Problem({ detail: String(error) });
  notify("error", problem);
  if (problem.code === "unauthorized" && !tokenDialog.open) {
    tokenDialog.showModal();
  }
}

/** @param {NonNullable<typeof inFlight>} flight */
async function draw({ controller, start, isDraft }) {
  const [drawn, request, scale] = [source, describeRequest(isDraft), isDraft ? draftScale : 1];
  try {
    const reply = await render(drawn.text, request.query, controller.signal);
    await show(reply.headers, await reply.blob(), request);
    notify("warning", { detail: reply.headers.get("X-Warning") ?? "" });
    const speed = Math.sqrt(DRAFT_MS / (performance.now() - start));
    draftScale = Math.max(SMALLEST_DRAFT, Math.min(1, scale * speed));
    if (!hasMoved && drawn === source && !drawn.scene.cameras) {
      const camera = JSON.parse(reply.headers.get("X-Camera") ?? "null") ?? drawn.scene.camera;
      orbit = new Orbit(camera, keyword(drawn.scene.up) === "z" ? [0, 0, 1] : [0, 1, 0]);
    }
  } catch (error) {
    if (!isStale && drawn.text === textarea.value) {
      report(error);
    }
  }
}

/** One request is in flight at a time, and the next is made from the latest state. */
async function refresh() {
  isStale = true;
  if (inFlight) {
    if (!inFlight.isDraft && performance.now() - inFlight.start > PATIENCE_MS) {
      inFlight.controller.abort();
    }
    return;
  }
  stage.setAttribute("aria-busy", "true");
  while (isStale) {
    isStale = false;
    inFlight = { controller: new AbortController(), start: performance.now(), isDraft: isMoving };
    await draw(inFlight);
  }
  inFlight = undefined;
  stage.setAttribute("aria-busy", "false");
}

/* ---- The scene and the camera ---- */

function forgetOrbit() {
  orbit = undefined;
  hasMoved = false;
  resetButton.disabled = true;
}

/** An edit to the camera or the output wins over what the controls had made of them. */
function readText() {
  const before = source.scene;
  source = { text: textarea.value, scene: outline(textarea.value).scene };
  /** @type {(field: string) => boolean} */
  const changed = (field) => JSON.stringify(before[field]) !== JSON.stringify(source.scene[field]);
  if (["camera", "cameras", "up", "turntable"].some(changed)) {
    forgetOrbit();
  }
  if (changed("output")) {
    outputs.value = keyword([source.scene.output].flat()[0]);
    outputs.value ||= "color";
  }
  refresh();
}

/**
 * Of two loads that overlap, the later wins.
 * @param {() => Promise<string>} getText
 * @param {string} example
 */
async function load(getText, example) {
  const ticket = ++loadCount;
  try {
    const text = await getText();
    if (ticket === loadCount) {
      examples.value = example;
      forgetOrbit();
      setText(text);
      readText();
    }
  } catch (error) {
    report(error);
  }
}

function loadExample() {
  const name = examples.value;
  load(async () => (await fetch(`playground/${name}.json`)).text(), name);
}

/**
 * UTF-8, or UTF-16 with a byte-order mark, as PowerShell writes it.
 * @param {File} file
 */
async function decode(file) {
  const bytes = new Uint8Array(await file.arrayBuffer());
  return new TextDecoder({ 0xff: "utf-16le", 0xfe: "utf-16be" }[bytes[0]]).decode(bytes);
}

/**
 * A scene's own text, or else a new scene around the upload.
 * @param {File[]} files
 */
async function sceneOf(files) {
  if (files.length === 1 && /\.json[c5]?$/i.test(files[0].name)) {
    const text = await decode(files[0]);
    if (outline(text).scene.objects) {
      return text;
    }
  }
  const name = files.map((file) => file.name).join(", ");
  notify("warning", { detail: `Uploading ${name}…` });
  const { id, type, up = "y" } = await upload(files).catch((error) => {
    refusedFiles = error.code === "unauthorized" ? files : [];
    throw new Problem({ code: error.code, detail: `${name}: ${error.message}` });
  });
  const content = type === "image"
    ? `"shape": "box",\n      "material": {"texture": {"asset": "${id}"}}`
    : `"asset": "${id}"`;
  return `{
  "up": "${up}",
  "background": "#f1efea",
  "camera": {"azimuth": 30, "elevation": 20},
  "objects": [
    {
      "name": ${JSON.stringify(name)},
      ${content}
    }
  ]
}
`;
}

/** @param {File[]} files */
function loadFiles(files) {
  if (files.length) {
    load(() => sceneOf(files), "");
  }
}

/** @type {import("./orbit.js").Move} */
function moveCamera(right, up, zoom) {
  if (!orbit) {
    return;
  }
  orbit.move(right, up, zoom);
  hasMoved = isMoving = true;
  resetButton.disabled = false;
  clearTimeout(gestureTimer);
  gestureTimer = setTimeout(() => {
    isMoving = false;
    refresh();
  }, GESTURE_PAUSE_MS);
  refresh();
}

/** The command is shown too, since a page that is not on HTTPS or localhost has no clipboard. */
async function copyAsCurl() {
  const { query, fileName } = describeRequest(false);
  const command = find("curl", HTMLTextAreaElement);
  command.value = asCurl(source.text, query, fileName);
  const copied = await navigator.clipboard?.writeText(command.value).then(() => true, () => false);
  find("curl-title", HTMLElement).textContent = copied ? "Copied to the clipboard" : "Copy this command";
  find("curl-dialog", HTMLDialogElement).showModal();
  command.setSelectionRange(0, copied ? 0 : command.value.length, "backward");
  command.scrollTo(0, 0);
}

/* ---- Events ---- */

examples.addEventListener("change", loadExample);
for (const control of [outputs, shadings, methods]) {
  control.addEventListener("change", refresh);
}
textarea.addEventListener("input", () => {
  examples.value = "";
  clearTimeout(typingTimer);
  typingTimer = setTimeout(readText, TYPING_PAUSE_MS);
});
watchGestures(stage, moveCamera);
resetButton.addEventListener("click", () => {
  stage.focus();
  forgetOrbit();
  refresh();
});
find("copy", HTMLElement).addEventListener("click", copyAsCurl);

find("open", HTMLElement).addEventListener("click", () => fileInput.click());
fileInput.addEventListener("change", () => {
  loadFiles(Array.from(fileInput.files ?? []));
  fileInput.value = "";
});
for (const type of /** @type {const} */ (["dragover", "dragleave", "drop"])) {
  document.addEventListener(type, (event) => {
    if (event.dataTransfer?.types.includes("Files")) {
      event.preventDefault();
      document.body.classList.toggle("dropping", type === "dragover");
      loadFiles(type === "drop" ? Array.from(event.dataTransfer.files) : []);
    }
  });
}

find("ask-token", HTMLElement).addEventListener("click", () => tokenDialog.showModal());
tokenDialog.addEventListener("submit", () => {
  setToken(tokenInput.value);
  loadFiles(refusedFiles.splice(0));
  refresh();
});

new ResizeObserver(() => source.text && sizeQuery(false).width && refresh()).observe(stage);
loadExample();
