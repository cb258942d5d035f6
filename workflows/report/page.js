// The controls, and what each redraws.

// A longer list is no way to pick a value; clicking on a map is.
const MOST_OPTIONS = 2000;

const named = (list, id) => list.find(({ name }) => name === byId(id).value);

function offer(id, list, chosen) {
  byId(id).append(...list.map(({ name, longName }) => element("option", { value: name, title: longName ?? "" }, name)));
  if (chosen) byId(id).value = chosen;
}

class Page {
  constructor(cases) {
    this.cases = cases;
    this.table = new CaseTable(cases, (row) => this.pick(row));
    this.wave = new WaveView(cases);
    const varying = cases.parameters.filter(({ labels }) => labels.some((label) => label !== labels[0]));
    offer("quantity", cases.quantities, cases.start.quantity);
    offer("x", varying, cases.start.x);
    byId("y").append(new Option("nothing", ""));
    offer("y", varying, cases.start.y);
    offer("series-name", cases.series.variables);
    offer("spectrum-name", cases.spectra.kinds);
    byId("spectra").hidden = !cases.spectra.kinds.length;
    byId("searches").hidden = !cases.searches;
    byId("sweep").hidden = !varying.length;
    this.fixed = cases.axes.filter(({ size }) => size > 1 && size <= MOST_OPTIONS).map((axis) => this.axisControl(axis));
    for (const id of ["x", "y", "log"]) byId(id).onchange = () => this.draw();
    byId("quantity").onchange = () => this.drawQuantity();
    byId("series-name").onchange = byId("spectrum-name").onchange = () => this.showCase(this.row);
    byId("cell").onclick = () => this.list(null);
  }

  axisControl(axis) {
    const select = element("select", { name: axis.name, onchange: () => this.draw() }, new Option("all", ""));
    for (let place = 0; place < axis.size; place++) {
      select.append(new Option(this.cases.describe(place * axis.stride, [axis]).replace(`${axis.name} = `, ""), place));
    }
    byId("fixed").append(element("label", {}, `${axis.name} `, select));
    return { axis, select };
  }

  drawQuantity() {
    byId("log").checked = named(this.cases.quantities, "quantity").log;
    return this.draw();
  }

  async draw() {
    const { cases } = this;
    const fixed = this.fixed.filter(({ select }) => select.value).map(({ axis, select }) => [axis, Number(select.value)]);
    this.rows = cases.rows.filter((row) => fixed.every(([axis, place]) => cases.place(row, axis) === place));
    this.quantity = named(cases.quantities, "quantity");
    this.list(null);
    if (cases.searches) await drawChart("thresholds", thresholdChart(cases, this.rows), (row) => this.pick(row));
    const [x, y, log] = [named(cases.parameters, "x"), named(cases.parameters, "y"), byId("log").checked];
    if (!x) return;
    const grid = new CellGrid(cases, this.rows, x, y === x ? undefined : y);
    const listCell = (number) => this.list(grid.cells[number]);
    await drawChart("status-map", statusMap(cases, grid), listCell);
    await drawChart("value-map", valueMap(cases, grid, this.quantity, log), listCell);
    const chart = cases.searches ? probeCurves(cases, this.rows, this.quantity, log) : curves(cases, this.rows, x, this.quantity, log);
    await drawChart("curves", chart, (row) => this.pick(row));
  }

  list(cell) {
    Object.assign(byId("cell"), { hidden: !cell, textContent: cell ? `${cell.name} ×` : "" });
    this.table.show(cell?.rows ?? this.rows, this.quantity);
    if (cell?.rows.length) this.showCase(cell.rows[0]);
    if (cell) byId("cases").scrollIntoView({ block: "nearest" });
  }

  pick(row) {
    this.showCase(row);
    byId("case").scrollIntoView({ block: "start" });
  }

  showCase(row) {
    const { cases } = this;
    this.row = row;
    byId("case-name").textContent = cases.describe(row) || "The case";
    byId("case-message").replaceChildren(statusBadge(cases.statusOf(row)), cases.message(row));
    const lines = cases.quantities
      .filter(({ values }) => !Number.isNaN(values[row]))
      .map((quantity) => [quantity.name, measured(written(quantity.values[row], 10), quantity), quantity.longName])
      .map((texts) => element("tr", {}, ...texts.map((text) => element("td", {}, text))));
    byId("case-values").tBodies[0].replaceChildren(...lines);
    const series = timeSeries(cases, row, named(cases.series.variables, "series-name"));
    const kind = named(cases.spectra.kinds, "spectrum-name");
    const spectrum = kind && drawChart("spectrum", spectrumChart(cases, row, kind));
    return Promise.all([this.wave.show(row), spectrum, drawChart("series", series)]);
  }
}

Cases.load().then(async (cases) => {
  byId("explorer").hidden = false;
  const page = new Page(cases);
  await page.drawQuantity();
  await page.showCase(Number(Object.keys(cases.waves.cases)[0] ?? cases.series.rows[0]));
  byId("loading").hidden = true;
});
