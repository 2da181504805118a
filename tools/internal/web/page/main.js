// The connection, the bar and the messages. tiles.go and viewer.go write what arrives here, and events.go reads what is sent.
import { Keyboard, Mouse } from "./input.js";
import { Screen } from "./screen.js";
import { SerialConsole } from "./serial.js";
import { Speaker } from "./speaker.js";

const PICTURE = 1;
const MAX_TEXT = 65536;
const MAX_MESSAGES = 200;
const TRY_LATER = 1013;
const GOING_AWAY = 1001;

const $ = (id) => document.getElementById(id);

const socket = new WebSocket(new URL("socket", location.href).href.replace(/^http/, "ws"));
socket.binaryType = "arraybuffer";

function send(message) {
  if (message.text?.length > MAX_TEXT) {
    addMessages([{ level: "warning", text: `Nothing was pasted: the limit is ${MAX_TEXT} characters at a time.` }]);
  } else if (socket.readyState === WebSocket.OPEN) {
    socket.send(JSON.stringify(message));
  }
}

const screen = new Screen($("screen"), $("stage"), (mode) => ($("mode").textContent = mode));
const keyboard = new Keyboard($("keyboard"), send);
const mouse = new Mouse($("screen"), screen, send);
const serial = new SerialConsole($("serial"), send);
const speaker = new Speaker();
let status = {};

socket.onmessage = ({ data }) => {
  if (typeof data === "string") {
    takeUpdate(JSON.parse(data));
    return;
  }
  const bytes = new Uint8Array(data);
  if (bytes[0] === PICTURE) {
    screen.draw(data);
  } else {
    serial.print(bytes.subarray(1));
  }
  // A hidden page gets no animation frames, and so no more pictures until it shows again.
  requestAnimationFrame(() => send({ type: "drawn" }));
};

socket.onclose = ({ code }) => {
  const labels = { [TRY_LATER]: "Too many pages are open", [GOING_AWAY]: "bootlab has ended" };
  showStatus({ ...status, phase: "gone", label: labels[code] ?? "Disconnected", mouse: false, watching: false });
};

function takeUpdate(update) {
  if (update.clear) {
    serial.clear();
    $("messages").replaceChildren();
  }
  if (update.status) showStatus(update.status);
  if (update.messages) addMessages(update.messages);
  update.tones?.forEach((tone) => speaker.play(tone));
}

function showStatus(next) {
  status = next;
  const gone = status.phase === "gone";
  const ended = status.phase === "off" || status.phase === "crashed";
  document.body.dataset.phase = status.phase;
  document.body.dataset.mouse = status.mouse;
  if (status.name) {
    document.title = `${status.name} – bootlab`;
    $("name").textContent = status.name;
  }
  $("state").textContent = status.label;
  $("pause").lastElementChild.textContent = status.phase === "paused" ? "Resume" : "Pause";
  $("pause").disabled = gone || ended || status.debugged;
  $("reset").disabled = $("save").disabled = gone || status.debugged;
  $("screenshot").disabled = $("turbo").disabled = gone;
  $("turbo").ariaPressed = status.turbo;
  $("capture").hidden = !status.mouse;
  $("build").hidden = !status.buildError;
  $("build-error").textContent = status.buildError ?? "";
  mouse.enable(status.mouse);
  speaker.setPowered(status.phase === "running" || status.phase === "halted");
  showHint();
}

function showHint() {
  let hint = /Mac/.test(navigator.platform) ? "⌘V pastes" : "Ctrl+Shift+V pastes";
  if (status.watching) hint += " · Saving reboots";
  if (document.activeElement !== $("keyboard")) hint = "Click the screen to type";
  if (document.pointerLockElement) hint = "Esc frees the mouse";
  $("hint").textContent = status.phase === "gone" ? "" : hint;
}

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function itemOf({ level, text }) {
  const titles = { failure: "error", success: "done" };
  const [heading, ...details] = text.trimEnd().split("\n");
  const item = element("li", element("p", element("b", titles[level] ?? level), heading));
  item.className = level;
  if (details.length > 0) item.append(element("pre", ...details.map((line) => element("div", line.replace(/^ {2}/, "")))));
  return item;
}

// A note that comes with a crash report explains it, so the first message stays in view.
function addMessages(messages) {
  const list = $("messages");
  const items = messages.map(itemOf);
  const explained = messages[0].level === "crash" && list.lastChild?.className === "note";
  const first = explained ? list.lastChild : items[0];
  list.append(...items);
  while (list.children.length > MAX_MESSAGES) list.firstChild.remove();
  list.scrollTop = first.offsetTop;
}

// After a click the keys go to the guest again, so that Space or Enter does not press the button once more.
function onClick(id, action) {
  $(id).addEventListener("click", (event) => {
    action();
    if (event.detail > 0) keyboard.focus();
  });
}

function onToggle(id, action) {
  const set = (on) => {
    $(id).ariaPressed = on;
    action(on);
  };
  onClick(id, () => set($(id).ariaPressed !== "true"));
}

onClick("pause", () => send({ type: status.phase === "paused" ? "resume" : "pause" }));
onClick("reset", () => send({ type: "reset" }));
onClick("save", () => send({ type: "save" }));
onClick("screenshot", () => {
  const link = element("a");
  link.href = "screenshot.png";
  link.download = status.name.replace(/^.*[\\/]|\.[^.]*$/g, "") + ".png";
  link.click();
});
onClick("capture", () => mouse.capture());
onClick("fullscreen", async () => {
  await $("monitor").requestFullscreen();
  keyboard.focus();
  await navigator.keyboard?.lock(); // the guest gets Esc, Ctrl+W and the like too
});
onToggle("turbo", (on) => send({ type: on ? "turbo" : "realtime" }));
onToggle("sound", (on) => speaker.setAudible(on));
onToggle("fit", (on) => screen.setFit(on));

$("stage").addEventListener("mousedown", (event) => {
  if (event.target.closest("#build")) return;
  event.preventDefault();
  keyboard.focus();
});
for (const type of ["focusin", "focusout", "pointerlockchange"]) document.addEventListener(type, showHint);
keyboard.focus();
