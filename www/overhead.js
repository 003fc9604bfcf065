// Shiny does some work at every message, and a drag brings many. This leaves out what has no effect.

// With a module's prefix, each conditional panel would sift every input and output each time.
for (const panel of document.querySelectorAll("[data-display-if]:not([data-ns-prefix=''])")) {
  const { displayIf, nsPrefix } = panel.dataset;
  panel.dataset.displayIf = displayIf.replace(/\b(input|output)\.(\w+)/g, `$1["${nsPrefix}$2"]`);
  panel.dataset.nsPrefix = "";
}

// The busy state restyles the whole page, and nothing shows it. An empty update comes whenever
// anyone else's page changes.
let isUpdateDue = false;
$(document).on("shiny:message", (event) => {
  const { busy, recalculating, values, errors, inputMessages } = event.message;
  const isEmpty = values && [values, errors, inputMessages].every($.isEmptyObject);
  if (busy || (isEmpty && !isUpdateDue)) event.preventDefault();
  else if (recalculating || values) isUpdateDue = Boolean(recalculating);
});
