const phone = matchMedia("screen and (max-width: 600px)");
const charts = [...document.querySelectorAll(".chart")];
const options = { mode: "vega-lite", renderer: "svg", actions: false };

function specOf(chart, layout) {
  const { datasets, title, ...layouts } = JSON.parse(chart.nextElementSibling.textContent);
  return [{ ...layouts[layout], datasets }, title];
}

async function draw(chart) {
  const layout = phone.matches ? "narrow" : "wide";
  if (chart.dataset.layout === layout) return;
  chart.dataset.layout = layout;
  chart.classList.remove("drawn");
  const { view } = await vegaEmbed(chart, specOf(chart, layout)[0], options);
  chart.view?.finalize();
  chart.view = view;
  chart.dispatchEvent(new Event("drawn"));
  chart.classList.add("drawn");
}

// Folded charts come last, but are drawn unasked, as printing does not wait for them.
async function drawAll() {
  const isFolded = (chart) => chart.closest("details:not([open])") !== null;
  for (const chart of [...charts].sort((a, b) => isFolded(a) - isFolded(b))) {
    await draw(chart).catch(console.error);
    await new Promise((resume) => setTimeout(resume));
  }
}

async function save(chart, format) {
  const [spec, title] = specOf(chart, "wide");
  const { view } = await vegaEmbed(document.createElement("div"), { ...spec, title }, options);
  const href = await view.toImageURL(format, format === "png" ? 3 : 1);
  view.finalize();
  Object.assign(document.createElement("a"), { href, download: `chart.${format}` }).click();
}

for (const button of document.querySelectorAll("[data-save]")) {
  const chart = button.closest("figure").querySelector(".chart");
  button.addEventListener("click", () => save(chart, button.dataset.save));
}
for (const part of document.querySelectorAll("details")) {
  part.addEventListener("toggle", () => part.open && part.querySelectorAll(".chart").forEach(draw));
}
document.querySelectorAll(".what-if form").forEach(connectSliders);

let openedToPrint = [];
addEventListener("beforeprint", () => {
  openedToPrint = [...document.querySelectorAll("details:not([open], .raw)")];
  for (const part of openedToPrint) part.open = true;
  charts.filter((chart) => !chart.dataset.layout).forEach(draw);
});
addEventListener("afterprint", () => openedToPrint.forEach((part) => (part.open = false)));
phone.addEventListener("change", drawAll);
drawAll();
