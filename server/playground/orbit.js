/** A camera that circles its target, and the gestures that move it. */

/** @typedef {number[]} Vector */
/** @typedef {(right: number, up: number, zoom: number) => void} Move degrees, degrees and a factor */

const RADIANS = Math.PI / 180;
const MAX_ELEVATION = 89 * RADIANS;
const DEGREES_A_PIXEL = 0.35;

/** @type {Record<string, Parameters<Move>>} */
const KEYS = {
  ArrowLeft: [10, 0, 1],
  ArrowRight: [-10, 0, 1],
  ArrowUp: [0, -10, 1],
  ArrowDown: [0, 10, 1],
  "+": [0, 0, 1.2],
  "=": [0, 0, 1.2],
  "-": [0, 0, 1 / 1.2],
};

/** @type {(a: Vector, b: Vector) => number} */
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
/** @type {(a: Vector, b: Vector) => Vector} */
const cross = (a, b) => [1, 2, 0].map((i) => a[i] * b[(i + 1) % 3] - a[(i + 1) % 3] * b[i]);
/** @type {(a: Vector, scale: number, b: Vector) => Vector} */
const plus = (a, scale, b) => a.map((value, i) => value + scale * b[i]);
/** @type {(a: Vector) => Vector} */
const unit = (a) => a.map((value) => value / Math.hypot(...a));
/** @type {(value: number, limit: number) => number} */
const within = (value, limit) => Math.min(Math.max(value, -limit), limit);

/**
 * A calibrated pose as a look-at one, whose target is as far off as the world's origin.
 * @param {Vector[]} rows
 */
function lookAt(rows) {
  const [right, down, forward] = rows.map((row) => row.map(Number));
  const position = [right, down, forward].reduce((sum, row) => plus(sum, -row[3], row), [0, 0, 0]);
  const target = plus(position, Math.hypot(...position) || 1, forward);
  const most = Math.max(...down.slice(0, 3).map(Math.abs));
  const up = down.slice(0, 3).map((value) => (Math.abs(value) === most ? -Math.sign(value) : 0));
  return { position, target, up };
}

export class Orbit {
  /**
   * @param {Record<string, any>} camera one that the daemon has taken, with a pose of its own
   * @param {Vector} sceneUp
   */
  constructor(camera, sceneUp) {
    const pose = camera.extrinsics ? lookAt(camera.extrinsics) : camera;
    /** @type {Vector} */
    this.target = (pose.target ?? [0, 0, 0]).map(Number);
    this.up = unit((pose.up ?? sceneUp).map(Number));
    const offset = plus(pose.position.map(Number), -1, this.target);
    const side = cross(this.up, offset);
    this.right = unit(Math.hypot(...side) ? side : cross(this.up, [this.up[1], -this.up[2], this.up[0]]));
    this.distance = Math.hypot(...offset);
    this.elevation = Math.asin(within(dot(unit(offset), this.up), 1));
    this.azimuth = 0;
    this.zoom = 1;
    this.viewHeight = Number(camera.view_height ?? 0);
  }

  /** @type {Move} */
  move(right, up, zoom) {
    this.azimuth += right * RADIANS;
    this.elevation = within(this.elevation + up * RADIANS, MAX_ELEVATION);
    this.zoom = Math.exp(within(Math.log(this.zoom * zoom), 7));
  }

  /** @returns {Record<string, string>} the parameters that put the camera here */
  query() {
    const distance = this.viewHeight ? this.distance : this.distance / this.zoom;
    const level = distance * Math.cos(this.elevation);
    let position = plus(this.target, distance * Math.sin(this.elevation), this.up);
    position = plus(position, level * Math.sin(this.azimuth), this.right);
    position = plus(position, level * Math.cos(this.azimuth), cross(this.right, this.up));
    const digits = Math.max(0, Math.min(100, 4 - Math.floor(Math.log10(distance / this.zoom))));
    /** @type {(vector: Vector) => string} */
    const write = (vector) => vector.map((value) => Number(value.toFixed(digits))).join();
    return {
      "camera.position": write(position),
      "camera.target": write(this.target),
      "camera.up": this.up.join(),
      ...(this.viewHeight ? { "camera.view_height": (this.viewHeight / this.zoom).toPrecision(5) } : {}),
    };
  }
}

/**
 * Turns drags, pinches, the wheel and keys into moves.
 * @param {HTMLElement} stage
 * @param {Move} move
 */
export function watchGestures(stage, move) {
  /** @type {Map<number, PointerEvent>} */
  const pressed = new Map();
  stage.addEventListener("pointerdown", (event) => {
    if (event.button === 0) {
      stage.setPointerCapture(event.pointerId);
      pressed.set(event.pointerId, event);
    }
  });
  stage.addEventListener("lostpointercapture", (event) => pressed.delete(event.pointerId));
  stage.addEventListener("pointermove", (event) => {
    const before = pressed.get(event.pointerId);
    if (!before) {
      return;
    }
    pressed.set(event.pointerId, event);
    const other = [...pressed.values()].find((pointer) => pointer !== event);
    if (other) {
      const [was, is] = [before, event].map(({ x, y }) => Math.hypot(x - other.x, y - other.y) + 1);
      move(0, 0, is / was);
    } else if (before.x !== event.x || before.y !== event.y) {
      move((before.x - event.x) * DEGREES_A_PIXEL, (event.y - before.y) * DEGREES_A_PIXEL, 1);
    }
  });
  stage.addEventListener("wheel", (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
    move(0, 0, Math.exp(-within(pixels, 200) / 800));
  }, { passive: false });
  stage.addEventListener("keydown", (event) => {
    if (event.key in KEYS && !event.ctrlKey && !event.metaKey && !event.altKey) {
      event.preventDefault();
      move(...KEYS[event.key]);
    }
  });
}
