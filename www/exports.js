// Downloads and the clipboard.

import { html, listen } from "./dom.js";
import { toast } from "./messages.js";

// Browsers allow a copy only during a click, so the click leaves a promise for the server to keep.
let awaited = null;

listen("click", "[data-copy=later]", (button) => {
  const type = button.dataset.act.includes("png") ? "image/png" : "text/plain";
  awaited = null;
  if (!navigator.clipboard?.write) return;
  const promised = (awaited = {});
  const content = new Promise((resolve) => (promised.keep = resolve));
  promised.copied = navigator.clipboard.write([new ClipboardItem({ [type]: content })]).then(
    () => true,
    () => false,
  );
});

function download({ url, name }) {
  const anchor = html("a", { href: url, download: name });
  document.body.append(anchor);
  anchor.click();
  anchor.remove();
}

export async function deliver(parcel) {
  if (parcel.destination === "file") return download(parcel);
  const reply = await fetch(parcel.url);
  const isLink = parcel.name === "link";
  const link = isLink && location.href.split("#")[0] + (await reply.text());
  const type = isLink ? "text/plain" : "image/png";
  awaited?.keep(new Blob([link || (await reply.arrayBuffer())], { type }));
  if ((await awaited?.copied) || (isLink && copy({ [type]: link }))) {
    toast(isLink ? "Link copied. It restores this whole plan." : "Figure copied.");
  } else if (isLink) {
    toast("This browser refused the copy. The address bar holds the same link.", "error");
  } else {
    download(parcel);
    toast("This browser refused the copy, so the figure was downloaded.");
  }
}

// The older way to copy, which also works on a page served without HTTPS.
function copy(contents) {
  const fill = (event) => {
    for (const [type, text] of Object.entries(contents)) event.clipboardData.setData(type, text);
    event.preventDefault();
  };
  document.addEventListener("copy", fill);
  const copied = document.execCommand("copy");
  document.removeEventListener("copy", fill);
  return copied;
}

// A spreadsheet would evaluate such a label when it is pasted.
const isFormula = (text) => /^[=+\-@]/.test(text) && Number.isNaN(Number(text));

function tableContents(table) {
  const rows = [...table.rows].map((row) => [...row.cells].map((cell) => cell.textContent.trim()));
  const guarded = (text) => (isFormula(text) ? `'${text}` : text);
  const cell = (tag) => (text) =>
    html(tag, { style: "border:1px solid #999;padding:2px 8px" }, isFormula(text) ? `\u2060${text}` : text);
  const lines = rows.map((row, index) => html("tr", {}, ...row.map(cell(index ? "td" : "th"))));
  return {
    "text/plain": rows.map((row) => row.map(guarded).join("\t")).join("\n"),
    "text/html": html("table", { style: "border-collapse:collapse" }, ...lines).outerHTML,
  };
}

listen("click", "[data-copy=table], [data-copy=code]", (button) => {
  const source = button.closest(".table").querySelector("table, pre");
  const contents = source.rows ? tableContents(source) : { "text/plain": source.textContent };
  if (copy(contents)) toast("Copied.");
  else toast("This browser refused the copy. Select it and press Ctrl+C.", "error");
});
