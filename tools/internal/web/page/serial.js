// The serial console: a terminal that knows colours, erasing and cursor movement. The guest's bytes only ever become text nodes.
import { isPaste, leaves } from "./input.js";

const ROWS = 24; // of the window in which a guest places its cursor
const MAX_COLUMNS = 1000;
const MAX_LINES = 2000;
const MAX_SEQUENCE = 256;
const COLORS = [
  "#3b4048", "#f0706a", "#5fcf80", "#e0b450", "#6c9cff", "#c98bf0", "#4fc7d6", "#d7dbe2",
  "#7d8593", "#ff9891", "#8ae8a4", "#f7d67e", "#9cbcff", "#e0b1ff", "#85e2ed", "#ffffff",
];
const PLAIN = {};
const BLANK = { character: " ", style: PLAIN };
const KEYS = {
  Enter: "\r", Backspace: "\x7f", Tab: "\t", Escape: "\x1b",
  ArrowUp: "\x1b[A", ArrowDown: "\x1b[B", ArrowRight: "\x1b[C", ArrowLeft: "\x1b[D",
  Home: "\x1b[H", End: "\x1b[F", Insert: "\x1b[2~", Delete: "\x1b[3~", PageUp: "\x1b[5~", PageDown: "\x1b[6~",
};

export class SerialConsole {
  constructor(view, send) {
    this.view = view;
    this.clear();
    view.addEventListener("keydown", (event) => {
      const text = this.#textOf(event);
      if (leaves(event)) {
        view.blur();
      } else if (text) {
        event.preventDefault();
        send({ type: "serial", text });
        view.scrollTop = view.scrollHeight;
      }
    });
    document.addEventListener("paste", (event) => {
      if (document.activeElement !== view) return;
      send({ type: "serial", text: event.clipboardData.getData("text/plain").replace(/\r?\n/g, "\r") });
    });
  }

  #textOf(event) {
    const copies = event.ctrlKey && event.code === "KeyC" && !getSelection().isCollapsed;
    if (isPaste(event) || copies || event.metaKey) return "";
    if (event.ctrlKey && !event.altKey) {
      return /^[a-z@[\\\]^_ ]$/i.test(event.key) ? String.fromCharCode(event.key.charCodeAt(0) & 0x1f) : "";
    }
    return [...event.key].length === 1 ? event.key : KEYS[event.key];
  }

  clear() {
    this.view.replaceChildren();
    this.decoder = new TextDecoder();
    this.lines = []; // each has its cells, and its element once it is shown
    this.top = 0; // the line that is the guest's first row
    this.row = this.column = 0;
    this.style = PLAIN;
    this.sequence = "";
    this.changed = new Set();
  }

  print(bytes) {
    this.#line(); // it loses the cursor
    for (const character of this.decoder.decode(bytes, { stream: true })) this.#take(character);
    this.#line();
    this.#render();
  }

  // line returns the cells at the cursor, to be changed.
  #line(row = this.row) {
    while (this.lines.length <= row) {
      this.lines.push({ cells: [] });
      this.changed.add(this.lines.at(-1));
    }
    this.changed.add(this.lines[row]);
    return this.lines[row].cells;
  }

  #take(character) {
    if (this.sequence || character === "\x1b") {
      this.#takeSequence(character);
    } else if (character === "\n") {
      this.#newLine();
    } else if (character === "\r") {
      this.column = 0;
    } else if (character === "\b") {
      this.#moveTo(this.row, this.column - 1);
    } else if (character === "\t") {
      this.#moveTo(this.row, (this.column | 7) + 1);
    } else if (!/\p{Cc}/u.test(character)) {
      if (this.column >= MAX_COLUMNS) this.#newLine();
      const cells = this.#line();
      while (cells.length < this.column) cells.push(BLANK);
      cells[this.column++] = { character, style: this.style };
    }
  }

  // Many kernels send no carriage return.
  #newLine() {
    this.row++;
    this.column = 0;
    this.top = Math.max(this.top, this.row - ROWS + 1);
  }

  #moveTo(row, column) {
    this.row = Math.max(this.top, Math.min(row, this.top + ROWS - 1));
    this.column = Math.max(0, Math.min(column, MAX_COLUMNS - 1));
  }

  #takeSequence(character) {
    const sequence = this.sequence + character;
    const unfinished = /^\x1b(\[[ -?]*|\][^\x07\x1b\n]*\x1b?|[ -/]*)$/.test(sequence);
    this.sequence = unfinished && sequence.length < MAX_SEQUENCE ? sequence : "";
    const control = /^\x1b\[([\d;]*)([@-~])$/.exec(sequence);
    if (control) this.#control(control[2], control[1].split(";").map(Number));
  }

  #control(command, numbers) {
    const count = numbers[0] || 1;
    switch (command) {
      case "A": return this.#moveTo(this.row - count, this.column);
      case "B": return this.#moveTo(this.row + count, this.column);
      case "C": return this.#moveTo(this.row, this.column + count);
      case "D": return this.#moveTo(this.row, this.column - count);
      case "G": return this.#moveTo(this.row, count - 1);
      case "H": case "f": return this.#moveTo(this.top + count - 1, (numbers[1] || 1) - 1);
      case "J": return this.#eraseScreen(numbers[0]);
      case "K": return this.#eraseLine(numbers[0]);
      case "P": return this.#line().splice(this.column, count);
      case "m": return this.#setStyle(numbers);
    }
  }

  // part is 0 for all from the cursor on, 1 for all up to it, and 2 for both.
  #eraseLine(part) {
    const cells = this.#line();
    if (part !== 0) cells.fill(BLANK, 0, this.column + 1);
    if (part !== 1) cells.splice(this.column);
  }

  #eraseScreen(part) {
    this.#eraseLine(part);
    for (let row = this.top; row < this.lines.length; row++) {
      if (row < this.row ? part !== 0 : row > this.row && part !== 1) this.#line(row).length = 0;
    }
  }

  #setStyle(numbers) {
    let style = { ...this.style };
    while (numbers.length > 0) {
      const n = numbers.shift();
      const layer = n % 60 >= 40 ? "background" : "color";
      if (n === 0) style = {};
      else if (n === 1 || n === 22) style.bold = n === 1;
      else if (n === 7 || n === 27) style.inverse = n === 7;
      else if (n === 38 || n === 48) style[layer] = takeColor(numbers);
      else if (n >= 30 && n <= 49) style[layer] = n % 10 < 8 ? COLORS[n % 10] : undefined;
      else if (n >= 90 && n <= 107) style[layer] = COLORS[8 + (n % 10)];
    }
    this.style = style;
  }

  #render() {
    const view = this.view;
    const follows = view.scrollTop + view.clientHeight >= view.scrollHeight - 20;
    const dropped = this.lines.splice(0, Math.max(this.lines.length - MAX_LINES, 0));
    this.row -= dropped.length;
    this.top -= dropped.length;
    for (const line of dropped) {
      line.element?.remove();
      this.changed.delete(line);
    }
    for (const line of this.changed) {
      line.element ??= view.appendChild(document.createElement("div"));
      line.element.replaceChildren(...spansOf(line.cells, line === this.lines[this.row] ? this.column : -1));
    }
    this.changed.clear();
    if (follows) view.scrollTop = view.scrollHeight;
  }
}

// takeColor reads 2;R;G;B, or 5;N for one of xterm's 256.
function takeColor(numbers) {
  if (numbers.shift() === 2) return `rgb(${numbers.splice(0, 3)})`;
  const n = numbers.shift();
  if (n < 16) return COLORS[n];
  if (n >= 232) return `rgb(${Array(3).fill(10 * n - 2312)})`;
  const levels = [36, 6, 1].map((step) => Math.floor((n - 16) / step) % 6);
  return `rgb(${levels.map((level) => level && 55 + 40 * level)})`;
}

function spansOf(cells, cursor) {
  const runs = [];
  for (let column = 0; column < Math.max(cells.length, cursor + 1); column++) {
    const { character, style } = cells[column] ?? BLANK;
    const last = runs.at(-1);
    if (last?.style === style && !last.isCursor && column !== cursor) {
      last.text += character;
    } else {
      runs.push({ text: character, style, isCursor: column === cursor });
    }
  }
  return runs.map(({ text, style, isCursor }) => {
    const span = document.createElement("span");
    span.textContent = text;
    span.className = isCursor ? "cursor" : "";
    span.style.color = (style.inverse ? (style.background ?? "#101216") : style.color) ?? "";
    span.style.backgroundColor = (style.inverse ? (style.color ?? COLORS[7]) : style.background) ?? "";
    span.style.fontWeight = style.bold ? "bold" : "";
    return span;
  });
}
