/** Requests to the daemon. Paths are relative, so that the page works under a proxy's prefix. */

/** @typedef {{id: string, type: string, up?: string, triangles?: number, width?: number, height?: number}} Asset */

const MAX_ATTEMPTS = 4;

/**
 * The files behind each asset that this page has uploaded.
 * @type {Map<string, File[]>}
 */
const uploads = new Map();

let token = "";

export class Problem extends Error {
  /** @param {{detail: string, code?: string, pointer?: string}} fields */
  constructor({ detail, code, pointer }) {
    super(detail);
    this.detail = detail;
    this.code = code;
    this.pointer = pointer;
  }
}

/** @param {string} value */
export function setToken(value) {
  token = value.trim();
}

/**
 * Tries again while the daemon is busy, and throws a Problem for any other refusal.
 * @param {string} path
 * @param {BodyInit} body
 * @param {AbortSignal} [signal]
 */
async function post(path, body, signal) {
  const headers = new Headers(token ? { Authorization: `Bearer ${token}` } : {});
  for (let attempt = 1; ; attempt++) {
    const reply = await fetch(path, { method: "POST", body, headers, signal }).catch(() => {
      throw new Problem({ detail: "The daemon did not answer. Is it still running?" });
    });
    if (reply.ok) {
      return reply;
    }
    const fields = await reply.json().catch(() => ({}));
    if (reply.status !== 503 || attempt === MAX_ATTEMPTS) {
      throw new Problem({ detail: `${reply.status} ${reply.statusText}`, ...fields });
    }
    const seconds = Number(reply.headers.get("Retry-After")) || 1;
    await new Promise((resolve) => setTimeout(resolve, seconds * 1000));
  }
}

/**
 * @param {File[]} files a model with its side files, or an image
 * @returns {Promise<Asset>}
 */
export async function upload(files) {
  const form = new FormData();
  files.forEach((file) => form.append("file", file));
  const asset = await (await post("v1/assets", form)).json();
  uploads.set(asset.id, files);
  return asset;
}

/** @param {string} scene */
function filesUsedBy(scene) {
  return [...uploads].filter(([id]) => scene.includes(id)).map(([, files]) => files);
}

/** @param {Record<string, string>} query */
function renderPath(query) {
  return `v1/render?${new URLSearchParams(query)}`.replaceAll("%2C", ",");
}

/**
 * @param {string} scene
 * @param {Record<string, string>} query
 * @param {AbortSignal} signal
 */
export async function render(scene, query, signal) {
  try {
    return await post(renderPath(query), scene, signal);
  } catch (error) {
    if (!(error instanceof Problem && error.code === "asset_not_found")) {
      throw error;
    }
    await Promise.all(filesUsedBy(scene).map(upload));
    return post(renderPath(query), scene, signal);
  }
}

/** @param {string} text */
function quote(text) {
  return `'${text.replaceAll("'", "'\\''")}'`;
}

/**
 * The same request for a POSIX shell, after the uploads that it needs. The token is not written out.
 * @param {string} scene
 * @param {Record<string, string>} query
 * @param {string} fileName
 */
export function asCurl(scene, query, fileName) {
  /** @type {(path: string) => string} */
  const curl = (path) =>
    `curl -sS --fail-with-body ${token ? '-H "Authorization: Bearer $RASTERD_TOKEN" ' : ""}` +
    quote(new URL(path, document.baseURI).href);
  /** @type {(file: File) => string} */
  const part = (file) => ` -F ${quote(`file=@"./${file.name.replace(/["\\]/g, "\\$&")}"`)}`;
  let marker = "END";
  while (scene.includes(marker)) {
    marker += "_";
  }
  return [
    ...filesUsedBy(scene).map((files) => curl("v1/assets") + files.map(part).join("")),
    `${curl(renderPath(query))} \\`,
    `  -o ${fileName} --data-binary @- <<'${marker}'`,
    scene.trimEnd(),
    `${marker}\n`,
  ].join("\n");
}
