// The guest's picture, and its size on the page.
export class Screen {
  #frame = new OffscreenCanvas(720, 400);
  #fit = false;

  constructor(canvas, stage, onMode) {
    this.canvas = canvas;
    this.stage = stage;
    this.onMode = onMode;
    new ResizeObserver(() => this.#layOut()).observe(stage);
    addEventListener("resize", () => this.#layOut()); // zooming changes devicePixelRatio
  }

  get width() {
    return this.#frame.width;
  }

  setFit(fit) {
    this.#fit = fit;
    this.#layOut();
  }

  // draw takes a message in the format of appendPicture in tiles.go.
  draw(message) {
    const [, width, height] = new Uint16Array(message, 0, 4);
    if (width !== this.#frame.width || height !== this.#frame.height) {
      this.#frame = new OffscreenCanvas(width, height);
      this.#layOut();
    }
    const context = this.#frame.getContext("2d", { alpha: false });
    for (let at = 8; at < message.byteLength; ) {
      const [x, y, w, h, scale] = new Uint16Array(message, at, 6);
      const sent = new Uint32Array(message, at + 12, (w * h) / (scale * scale));
      const pixels = scale === 1 ? sent : this.#doubled(sent, w, h);
      context.putImageData(new ImageData(new Uint8ClampedArray(pixels.buffer, pixels.byteOffset, 4 * w * h), w, h), x, y);
      this.#show(x, y, w, h);
      at += 12 + sent.byteLength;
    }
  }

  #scratch = new Uint32Array();

  #doubled(sent, width, height) {
    if (this.#scratch.length < width * height) this.#scratch = new Uint32Array(width * height);
    const pixels = this.#scratch;
    for (let from = 0, line = 0; from < sent.length; line += 2 * width) {
      for (let to = line; to < line + width; to += 2) pixels[to] = pixels[to + 1] = sent[from++];
      pixels.copyWithin(line + width, line, line + width);
    }
    return pixels;
  }

  #show(x, y, w, h) {
    const n = this.canvas.width / this.#frame.width;
    const context = this.canvas.getContext("2d", { alpha: false });
    context.imageSmoothingEnabled = false;
    context.drawImage(this.#frame, x, y, w, h, n * x, n * y, n * w, n * h);
  }

  // A guest's pixel is a whole number of the display's, and starts on one. Any other size is
  // smoothed down from the next whole multiple, which keeps pixels even and their edges sharp.
  #layOut() {
    const { width, height } = this.#frame;
    this.stage.style.setProperty("--shape", `${width} / ${height}`);
    const ratio = devicePixelRatio;
    const room = this.stage.getBoundingClientRect();
    const most = ratio * Math.min(room.width / width, room.height / height);
    if (!(most > 0)) return;
    const whole = Math.floor(most + 1e-3);
    const scale = this.#fit || whole < ratio ? most : whole;
    const isWhole = Number.isInteger(scale);
    const multiple = isWhole ? 1 : Math.ceil(scale);
    const margin = (start, space, size) => Math.round(ratio * (start + space / 2) - (scale * size) / 2) / ratio - start;
    Object.assign(this.canvas.style, {
      width: `${(scale * width) / ratio}px`,
      height: `${(scale * height) / ratio}px`,
      left: `${margin(room.left, room.width, width)}px`,
      top: `${margin(room.top, room.height, height)}px`,
    });
    this.canvas.classList.toggle("whole", isWhole);
    this.canvas.width = multiple * width;
    this.canvas.height = multiple * height;
    this.#show(0, 0, width, height);
    this.onMode(`${width}×${height} at ${Math.round((100 * scale) / ratio)}%`);
  }
}
