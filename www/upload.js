// Sends a chosen file in pieces, unless it is over the limit.

import { say } from "./dom.js";

const PIECE_BYTES = 3 * 2 ** 18;

function encoded(blob) {
  return new Promise((resolve, reject) => {
    const reader = Object.assign(new FileReader(), { onerror: reject });
    reader.onload = () => resolve(reader.result.split("base64,")[1] ?? "");
    reader.readAsDataURL(blob);
  });
}

class BoundedUpload extends Shiny.InputBinding {
  find(scope) {
    return $(scope).find(".snrx-upload");
  }
  getValue(element) {
    return element.piece ?? null;
  }
  subscribe(element, send) {
    const chooser = element.querySelector("input");
    chooser.addEventListener("change", async () => {
      const [[file], most] = [chooser.files, Number(element.dataset.mostBytes)];
      if (!file) return;
      try {
        if (file.size > most) return say(`That file is over the limit of ${most / 1e6} MB.`, "error");
        for (let offset = 0; offset < Math.max(file.size, 1); offset += PIECE_BYTES) {
          const data = await encoded(file.slice(offset, offset + PIECE_BYTES));
          element.piece = { name: file.name, size: file.size, offset, data };
          send({ priority: "event" });
        }
      } catch {
        say("That file could not be read. Close it in other programs, and choose it again.", "error");
      } finally {
        // So that the same file can be chosen again.
        chooser.value = "";
        element.piece = null;
      }
    });
  }
}

Shiny.inputBindings.register(new BoundedUpload(), "snrx.upload");
