// The keyboard and the mouse.

// isPaste tells the keys that paste. Plain Ctrl+V is the guest's.
export function isPaste(event) {
  return (event.code === "KeyV" && (event.metaKey || (event.ctrlKey && event.shiftKey))) || (event.code === "Insert" && event.shiftKey);
}

// leaves tells the keys that give up the focus, since Tab is the guest's.
export function leaves(event) {
  return event.code === "Escape" && event.shiftKey;
}

const SHIFTED = {
  Backquote: "~", Digit1: "!", Digit2: "@", Digit3: "#", Digit4: "$", Digit5: "%", Digit6: "^", Digit7: "&", Digit8: "*", Digit9: "(", Digit0: ")",
  Minus: "_", Equal: "+", BracketLeft: "{", BracketRight: "}", Backslash: "|", Semicolon: ":", Quote: '"', Comma: "<", Period: ">", Slash: "?",
};

// Keyboard sends keys by their place, whatever the host's layout prints on them.
export class Keyboard {
  #held = new Set();

  constructor(field, send) {
    this.field = field;
    this.send = send;
    field.addEventListener("keydown", (event) => this.#press(event));
    field.addEventListener("keyup", (event) => this.#release(event.code));
    field.addEventListener("keypress", (event) => this.#held.size > 0 && event.preventDefault());
    field.addEventListener("blur", () => this.#releaseAll());
    field.addEventListener("paste", (event) => {
      event.preventDefault();
      this.#type(event.clipboardData.getData("text/plain"));
    });
    // An input method or a keyboard on the screen gives text, and no keys.
    for (const type of ["input", "compositionend"]) {
      field.addEventListener(type, (event) => {
        if (event.isComposing) return;
        this.#type(field.value);
        field.value = "";
      });
    }
  }

  focus() {
    this.field.focus({ preventScroll: true });
  }

  #press(event) {
    if (leaves(event)) {
      this.field.blur();
      return;
    }
    // With Command held, macOS reports no releases, and the keys are the browser's.
    if (isPaste(event) || event.metaKey || event.isComposing || !event.code) return;
    event.preventDefault();
    const missing = this.#missingModifiers(event);
    for (const code of [...missing, event.code]) {
      this.#held.add(code);
      this.send({ type: "key", code, down: true });
    }
    for (const code of missing) this.#release(code);
    if (event.code === "CapsLock") this.#release(event.code); // macOS reports its release at the next press
  }

  // A modifier may have gone down before the page had the focus, and a sticky or simulated one never does.
  #missingModifiers(event) {
    const shiftedOnUS = SHIFTED[event.code] ?? event.code.replace("Key", "");
    const shift = event.shiftKey || (event.key.length === 1 && event.key === shiftedOnUS && !event.getModifierState("CapsLock"));
    const held = [...this.#held, event.code];
    return Object.entries({ Shift: shift, Control: event.ctrlKey, Alt: event.altKey })
      .filter(([name, down]) => down && !held.some((code) => code.startsWith(name)))
      .map(([name]) => name + "Left");
  }

  #release(code) {
    if (this.#held.delete(code)) this.send({ type: "key", code, down: false });
  }

  #releaseAll() {
    for (const code of this.#held) this.#release(code);
  }

  #type(text) {
    if (text === "") return;
    this.#releaseAll(); // those that pasted it
    this.send({ type: "text", text });
  }
}

const WHEEL_NOTCH = 100; // pixels
const MAX_MOVE = 1000;

// Mouse sends movements in the guest's pixels, once a frame. A PS/2 mouse knows no position.
export class Mouse {
  #enabled = false;
  #last = null;
  #pending = { x: 0, y: 0, wheel: 0 };
  #buttons = 0;
  #scheduled = false;

  constructor(canvas, screen, send) {
    this.canvas = canvas;
    this.screen = screen;
    this.send = send;
    for (const type of ["pointermove", "pointerdown", "pointerup", "pointercancel"]) {
      canvas.addEventListener(type, (event) => this.#enabled && this.#follow(event));
    }
    canvas.addEventListener("contextmenu", (event) => this.#enabled && event.preventDefault());
    canvas.addEventListener("wheel", (event) => this.#enabled && this.#turn(event), { passive: false });
    addEventListener("blur", () => this.#setButtons(0));
  }

  enable(enabled) {
    this.#enabled = enabled;
    if (enabled) return;
    this.#last = null;
    this.#setButtons(0);
    if (document.pointerLockElement) document.exitPointerLock();
  }

  capture() {
    this.canvas.requestPointerLock();
  }

  // The pointer may leave the screen and come back elsewhere. That is sent as a move, so that the guest's keeps step.
  #follow(event) {
    const box = this.canvas.getBoundingClientRect();
    const scale = this.screen.width / box.width;
    if (document.pointerLockElement) {
      this.#add(event.movementX * scale, event.movementY * scale, 0);
    } else {
      const here = { x: (event.clientX - box.left) * scale, y: (event.clientY - box.top) * scale };
      if (this.#last) this.#add(here.x - this.#last.x, here.y - this.#last.y, 0);
      this.#last = here;
      if (event.type === "pointerdown") this.canvas.setPointerCapture(event.pointerId);
    }
    this.#setButtons(event.buttons & 7);
  }

  #turn(event) {
    event.preventDefault();
    const notches = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? event.deltaY / WHEEL_NOTCH : Math.sign(event.deltaY);
    this.#add(0, 0, notches);
  }

  #add(x, y, wheel) {
    this.#pending.x += x;
    this.#pending.y += y;
    this.#pending.wheel += wheel;
    if (this.#scheduled) return;
    this.#scheduled = true;
    requestAnimationFrame(() => {
      this.#scheduled = false;
      this.#flush();
    });
  }

  // Fractions wait for the next movement.
  #flush() {
    const move = {};
    for (const [axis, amount] of Object.entries(this.#pending)) {
      move[axis] = Math.max(-MAX_MOVE, Math.min(Math.round(amount), MAX_MOVE));
      this.#pending[axis] -= move[axis];
    }
    if (move.x || move.y || move.wheel) this.send({ type: "mouse", ...move, buttons: this.#buttons });
  }

  #setButtons(buttons) {
    if (buttons === this.#buttons) return;
    this.#flush();
    this.#buttons = buttons;
    this.send({ type: "mouse", buttons });
  }
}
