"use strict";

function addRow(editor) {
  const total = editor.querySelector(`[name="${editor.dataset.prefix}-TOTAL_FORMS"]`);
  const blank = editor.querySelector("template");
  blank.insertAdjacentHTML("beforebegin", blank.innerHTML.replaceAll("__prefix__", total.value));
  total.value = Number(total.value) + 1;
  blank.previousElementSibling.querySelector("input").focus();
}

function removeRow(row) {
  row.querySelector('[name$="-DELETE"]').checked = true;
  row.hidden = true;
}

// The data is a ChartData of charts.py. Bars stack on the left axis; a line may use the right one.
function drawChart(canvas) {
  const { labels, series, unit, right_unit } = JSON.parse(document.getElementById(canvas.dataset.chart).textContent);
  const datasets = series.map(({ name, values, colour, line, right }) => ({
    label: name,
    data: values,
    type: line ? "line" : "bar",
    yAxisID: right ? "right" : "y",
    stack: line ? name : "bars",
    order: line ? 0 : 1,
    backgroundColor: colour,
    borderColor: colour,
    borderWidth: line ? 2 : 0,
    stepped: right && "middle",
    pointRadius: labels.length > 1 ? 0 : 3,
    maxBarThickness: 44,
  }));
  const axis = (text) => ({ title: { display: true, text }, border: { display: false }, ticks: { maxTicksLimit: 6 } });
  const scales = {
    x: { stacked: true, grid: { display: false }, ticks: labels.length > 9 ? { maxRotation: 0, autoSkipPadding: 16 } : { autoSkip: false } },
    y: { ...axis(unit), stacked: true, beginAtZero: true, grid: { color: "#edf0f3" } },
  };
  if (right_unit) scales.right = { ...axis(right_unit), position: "right", beginAtZero: true, grid: { display: false } };
  Object.assign(Chart.defaults, { color: "#5b6675", animation: false, maintainAspectRatio: false });
  Chart.defaults.font.family = "Inter, sans-serif";
  new Chart(canvas, {
    data: { labels, datasets },
    options: {
      scales,
      interaction: { mode: "index", intersect: false },
      plugins: { legend: { position: "bottom", labels: { boxWidth: 10, boxHeight: 10, sort: (a, b) => a.datasetIndex - b.datasetIndex } } },
    },
  });
}

// Follows a run, and loads the page again when it ends.
async function follow(card) {
  const reply = await fetch(card.dataset.waits).catch(() => null);
  if (reply?.redirected) return location.reload();
  if (reply?.ok) {
    const { finished, percent, step } = await reply.json();
    if (finished) return location.reload();
    const bar = card.querySelector("progress");
    if (percent === null) bar.removeAttribute("value");
    else bar.value = percent;
    card.querySelector("[role=status]").textContent = step;
  }
  setTimeout(follow, 700, card);
}

document.addEventListener("click", ({ target }) => {
  if (target.matches("[data-add-row]")) addRow(target.closest(".row-editor"));
  if (target.matches("[data-remove-row]")) removeRow(target.closest(".edited-row"));
});
document.addEventListener("change", ({ target }) => {
  if (target.matches("[data-submits]")) target.form.submit();
});
// Unfold would copy a chosen file's name into the next text field, taking it for part of its own widget.
document.addEventListener("change", (event) => event.target.type === "file" && event.stopPropagation(), true);
// A second click must not send a form twice.
document.addEventListener("submit", ({ target }) => {
  if (target.method === "post") target.setAttribute("aria-busy", "true");
});
window.addEventListener("pageshow", () => {
  document.querySelectorAll("form[aria-busy]").forEach((form) => form.removeAttribute("aria-busy"));
});
window.addEventListener("load", () => {
  document.querySelectorAll("canvas[data-chart]").forEach(drawChart);
  document.querySelectorAll("[data-waits]").forEach((card) => follow(card));
  document.querySelector(".tabs [aria-current]")?.scrollIntoView({ block: "nearest", inline: "center" });
});
