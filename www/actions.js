// Turns the planner's use of a control into the action that the control names.

import { isPending, send, sendToToolbar } from "./connection.js";
import { listen, settings } from "./dom.js";
import { toast } from "./messages.js";
import { endDrag, setDragged, showValues } from "./patch.js";

const TYPING_PAUSE_MS = 300;
const CHUNK_BYTES = 3 * 2 ** 18;
const TEXT = "input[type=text][data-act], textarea[data-act]";
// All the edits of one drag, or of one visit to a box, undo together.
let gesture = Date.now();
let typing = null;
let typingTimer = null;

function act(control, value, replaces = true) {
  const [action, ...args] = JSON.parse(control.dataset.act);
  const input = control.closest("[data-input]").dataset.input;
  send(input, { action, args, value, gesture }, replaces ? control : null);
}

function finishTyping() {
  if (typingTimer === null) return;
  clearTimeout(typingTimer);
  typingTimer = null;
  document.body.removeAttribute("data-typing");
  if (typing.value.length > settings.mostPasted) {
    toast(`That text is over the limit of ${settings.mostPasted.toLocaleString("en-US")} characters. Upload it as a file.`, "error");
  } else if (typing.isConnected) {
    act(typing, typing.value);
  }
}

function newGesture() {
  finishTyping();
  typing = null;
  gesture += 1;
}

export const refreshControls = () => showValues((control) => control === typing || isPending(control));

listen("input", TEXT, (box) => {
  if (box !== typing) newGesture();
  typing = box;
  clearTimeout(typingTimer);
  typingTimer = setTimeout(finishTyping, TYPING_PAUSE_MS);
  document.body.setAttribute("data-typing", "");
});
listen("focusout", TEXT, () => {
  newGesture();
  refreshControls();
});
listen("keydown", "input[type=text][data-act]", (_, event) => event.key === "Enter" && newGesture());

listen("pointerdown", "input[type=range]", (slider) => {
  newGesture();
  setDragged(slider);
});
listen("focusin", "input[type=range]", newGesture);
listen("input", "input[type=range]", (slider) => act(slider, slider.value));
for (const type of ["pointerup", "pointercancel"]) {
  document.addEventListener(type, () => {
    endDrag();
    refreshControls();
  });
}

listen("change", "select[data-act], input[type=checkbox][data-act]", (control) => {
  newGesture();
  act(control, control.type === "checkbox" ? control.checked : control.value);
});
listen("click", "button[data-act]", (button) => {
  newGesture();
  act(button, null, false);
});

const base64 = (blob) =>
  new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.slice(reader.result.indexOf(",") + 1));
    reader.onerror = reject;
    reader.readAsDataURL(blob);
  });

listen("change", "input[type=file][data-act]", async (chooser) => {
  const [file] = chooser.files;
  if (!file) return;
  newGesture();
  if (file.size > settings.mostBytes) {
    toast(`${file.name} is over the limit of ${settings.mostBytes / 1e6} MB.`, "error");
  } else {
    for (let offset = 0; offset === 0 || offset < file.size; offset += CHUNK_BYTES) {
      const data = file.size ? await base64(file.slice(offset, offset + CHUNK_BYTES)) : "";
      act(chooser, { name: file.name, size: file.size, offset, data }, false);
    }
  }
  chooser.value = "";
});

document.addEventListener("keydown", (event) => {
  const key = event.key?.toLowerCase();
  if (!(event.ctrlKey || event.metaKey) || !["z", "y"].includes(key) || typing) return;
  event.preventDefault();
  newGesture();
  sendToToolbar(key === "y" || event.shiftKey ? "redo" : "undo");
});
window.addEventListener("pagehide", finishTyping);
