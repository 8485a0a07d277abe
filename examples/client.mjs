// Renders a model from four sides, sending it again only if the daemon has dropped it.
// Usage, with Node 18 or later: node client.mjs MODEL [URL]. RASTERD_TOKEN holds any token.

import { readFile, writeFile } from "node:fs/promises";
import { argv, env } from "node:process";

const model = await readFile(argv[2]);
const url = argv[3] ?? "http://127.0.0.1:8080";
const headers = new Headers(env.RASTERD_TOKEN ? { Authorization: `Bearer ${env.RASTERD_TOKEN}` } : {});

/**
 * A refusal is thrown, with its `code` as the error's `cause`.
 * @param {string} path
 * @param {string | Uint8Array} body
 * @returns {Promise<Response>}
 */
async function post(path, body, retries = 5) {
  const reply = await fetch(url + path, { method: "POST", body, headers });
  if (reply.ok) {
    return reply;
  }
  const { code = reply.status, detail = reply.statusText } = await reply.json().catch(() => ({}));
  if (reply.status !== 503 || retries === 0) {
    throw new Error(`${code}: ${detail}`, { cause: code });
  }
  const seconds = Number(reply.headers.get("Retry-After") ?? 1);
  await new Promise((resolve) => setTimeout(resolve, seconds * 1000));
  return post(path, body, retries - 1);
}

/** @param {object} scene */
async function render(scene) {
  const body = JSON.stringify(scene);
  const reply = await post("/v1/render", body).catch(async (error) => {
    if (error.cause !== "asset_not_found") {
      throw error;
    }
    await post("/v1/assets", model); // the same bytes get the same id
    return post("/v1/render", body);
  });
  return new Uint8Array(await reply.arrayBuffer());
}

const { id } = await (await post("/v1/assets", model)).json();
for (const azimuth of [0, 90, 180, 270]) {
  await writeFile(`view_${azimuth}.png`, await render({ camera: { azimuth }, objects: [{ asset: id }] }));
}
