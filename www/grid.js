// A table of inputs. Its controls are kept between updates, so that the focus and the caret stay.

import { bindOutput, html, listen } from "./dom.js";
import { showProblems } from "./problems.js";

const CONTROLS = {
  text: () => html("input", { type: "text", class: "form-control", autocomplete: "off" }),
  select: () => html("select", { class: "form-select" }),
  checkbox: () => html("input", { type: "checkbox", class: "form-check-input" }),
  button: () => html("button", { type: "button", class: "btn btn-sm btn-link once" }),
};

function newCell({ kind, caption }) {
  if (!CONTROLS[kind]) return kind === "heading" ? html("th", { scope: "row" }) : html("td", { class: "hint" });
  const control = CONTROLS[kind]();
  control.toggleAttribute("data-shiny-no-bind-input", true);
  const cell = html("td", { class: kind }, caption ? html("label", {}, control, ` ${caption}`) : control);
  return Object.assign(cell, { control });
}

function showValue(control) {
  const { kind, value } = control.cell;
  control[kind === "checkbox" ? "checked" : "value"] = value;
  control.isTyping = false;
}

function update(element, cell, grid, row) {
  const { control } = element;
  if (!control || cell.kind === "button") (control ?? element).textContent = cell.value;
  if (!control) return;
  const before = control.cell;
  Object.assign(control, { cell, row, ariaLabel: cell.label });
  control.dataset.problemKey = `${grid.id}/${row}/${cell.column}`;
  if (cell.kind === "text") Object.assign(control, { placeholder: cell.placeholder, title: cell.value });
  const hasNewChoices = JSON.stringify(before?.choices) !== JSON.stringify(cell.choices);
  if (cell.kind === "select" && hasNewChoices) {
    control.replaceChildren(...cell.choices.map(([value, text]) => html("option", { value }, text)));
  }
  if (cell.kind !== "button" && (hasNewChoices || before.value !== cell.value)) showValue(control);
}

// Children that are still wanted are never moved, since that would blur them.
function keep(parent, wanted) {
  for (const child of [...parent.children]) if (!wanted.includes(child)) child.remove();
  wanted.forEach((child, index) => parent.children[index] === child || parent.insertBefore(child, parent.children[index]));
}

const keyed = (parent, key, make) => [...parent.children].find((child) => child.key === key) ?? Object.assign(make(), { key });

bindOutput(".snrx-grid", (grid, spec, error) => {
  if (!spec) return grid.replaceChildren(error ?? "");
  if (!grid.querySelector("table")) grid.replaceChildren(html("table", {}, html("thead"), html("tbody")));
  const [head, body] = grid.querySelector("table").children;
  const headers = spec.headers.map((text) => html(text ? "th" : "td", { scope: text ? "col" : null }, text));
  head.replaceChildren(...(headers.length ? [html("tr", {}, ...headers)] : []));
  const rows = spec.rows.map(({ key, cells }) => {
    const row = keyed(body, key, () => html("tr"));
    const elements = cells.map((cell, index) => {
      const element = keyed(row, `${index} ${cell.kind} ${cell.column}`, () => newCell(cell));
      update(element, cell, grid, key);
      return element;
    });
    keep(row, elements);
    return row;
  });
  keep(body, rows);
  showProblems();
});

function send(control, value) {
  control.isTyping = false;
  const { id } = control.closest(".snrx-grid");
  Shiny.setInputValue(`${id}_edit`, [control.row, control.cell.column, value], { priority: "event" });
}

// A text is sent when it is finished, since half a list of levels would drop what refers to the rest.
listen("input", ".snrx-grid [type=text]", (control) => (control.isTyping = true));
listen("change", ".snrx-grid :is(input, select)", (control) => send(control, control.type === "checkbox" ? control.checked : control.value));
listen("click", ".snrx-grid button", (control) => send(control, null));

// Once an edit is answered, each cell shows the plan, but for one whose refusal is on view.
document.addEventListener("snrx:answered", () => {
  for (const control of document.querySelectorAll(".snrx-grid :is(input, select)")) {
    const isRefusedText = control.type === "text" && control.matches(".is-invalid");
    if (!control.isTyping && !isRefusedText) showValue(control);
  }
});
