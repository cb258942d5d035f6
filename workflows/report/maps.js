// The status and one quantity over two parameters. A cell may hold many cases, and hides none of them.

const MOST_CELLS = 120;

// One cell for each of a parameter's values or, if those are too many, equal bins.
function divide(parameter, most) {
  if (!parameter) return { edges: [0, 1], centres: [0.5], names: [""], of: () => 0 };
  const [forth, back] = parameter.log ? [Math.log, Math.exp] : [Number, Number];
  const values = Array.from(new Set(parameter.positions)).sort((a, b) => a - b);
  const at = values.map(forth);
  let edges, names, cellOf;
  if (values.length <= most || !parameter.numeric) {
    const padded = [2 * at[0] - at[1], ...at, 2 * at.at(-1) - at.at(-2)];
    edges = padded.slice(1).map((value, i) => back((value + padded[i]) / 2));
    names = values.map((value) => written(parameter.numeric ? value : parameter.labels[value]));
    const cells = new Map(values.map((value, i) => [value, i]));
    cellOf = (value) => cells.get(value);
  } else {
    const width = (at.at(-1) - at[0]) / most;
    edges = Array.from({ length: most + 1 }, (_, i) => back(at[0] + i * width));
    names = edges.slice(1).map((edge, i) => `${written(edges[i], 4)} to ${written(edge, 4)}`);
    cellOf = (value) => Math.min(most - 1, Math.floor((forth(value) - at[0]) / width));
  }
  const cells = parameter.positions.map(cellOf);
  return {
    edges,
    centres: names.map((_, i) => back((forth(edges[i]) + forth(edges[i + 1])) / 2)),
    names: names.map((name) => `${parameter.name} = ${measured(name, parameter)}`),
    of: (cases, row) => cells[cases.place(row, parameter.axis)],
  };
}

class CellGrid {
  constructor(cases, rows, x, y) {
    // Points that do not span a grid would leave most fine cells empty.
    const most = x.axis === y?.axis ? Math.min(MOST_CELLS, Math.ceil(Math.sqrt(x.axis.size / 2)) + 2) : MOST_CELLS;
    [this.across, this.up] = [divide(x, most), divide(y, most)];
    this.layout = { xaxis: { ...parameterAxis(x), showgrid: false }, yaxis: { ...parameterAxis(y), showgrid: false } };
    this.cells = this.up.names.flatMap((upName, j) =>
      this.across.names.map((name, i) => {
        const centre = [this.across.centres[i], this.up.centres[j]];
        return { name: [name, upName].filter(Boolean).join(", "), centre, rows: [] };
      }),
    );
    for (const row of rows) {
      this.cells[this.up.of(cases, row) * this.across.names.length + this.across.of(cases, row)].rows.push(row);
    }
    this.crowded = this.cells.some((cell) => cell.rows.length > 1);
  }

  // `measure` gives the height and the words of a cell's rows.
  heatMap(measure) {
    const width = this.across.names.length;
    const matrix = (list) => this.up.names.map((_, j) => list.slice(j * width, (j + 1) * width));
    const readings = this.cells.map((cell) => (cell.rows.length ? measure(cell.rows) : [null, "no case"]));
    return {
      type: "heatmap",
      x: this.across.edges,
      y: this.up.edges,
      z: matrix(readings.map(([height]) => height)),
      text: matrix(readings.map(([, words], i) => `${literal(this.cells[i].name)}<br>${words}`)),
      customdata: matrix(Array.from(this.cells.keys())),
    };
  }
}

function statusCounts(cases, rows) {
  const counts = cases.statuses.map(() => 0);
  for (const row of rows) counts[cases.status[row]]++;
  return counts;
}

function tally(cases, counts) {
  return counts.flatMap((count, i) => (count ? `${count.toLocaleString("en")} ${cases.statuses[i]}` : [])).join(", ");
}

function statusMap(cases, grid) {
  const style = getComputedStyle(document.documentElement);
  const steps = cases.statuses.length;
  const trace = grid.heatMap((rows) => {
    const counts = statusCounts(cases, rows);
    return [counts.findLastIndex(Boolean), tally(cases, counts)];
  });
  Object.assign(trace, {
    zmin: -0.5,
    zmax: steps - 0.5,
    colorscale: cases.statuses.flatMap((name, i) => [i, i + 1].map((end) => [end / steps, style.getPropertyValue(`--${name}`)])),
    colorbar: { tickvals: Array.from(cases.statuses.keys()), ticktext: cases.statuses, thickness: 14 },
  });
  const what = grid.crowded ? "The worst status among each cell's cases." : "Each case's status.";
  return { traces: [trace], layout: grid.layout, caption: `${what} Click a cell to list it below.` };
}

function valueMap(cases, grid, quantity, logAsked) {
  // One case without a value makes the mean NaN, on purpose.
  const meanOf = (rows) => rows.reduce((sum, row) => sum + quantity.values[row], 0) / rows.length;
  const flat = flatRange(grid.cells.map((cell) => meanOf(cell.rows)), cases.roundoff, logAsked);
  const log = logAsked && !flat;
  const trace = grid.heatMap((rows) => {
    const mean = meanOf(rows);
    const height = log ? Math.log10(mean) : mean;
    return [Number.isFinite(height) ? height : null, `${literal(measured(written(mean), quantity)) || "no value"} (${tally(cases, statusCounts(cases, rows))})`];
  });
  const title = { text: literal(log ? `log₁₀ ${titled(quantity)}` : titled(quantity)), side: "right" };
  Object.assign(trace, { zmin: flat?.[0], zmax: flat?.[1], colorscale: "Viridis", colorbar: { title, thickness: 14, exponentformat: "e" } });
  const alarmed = grid.cells.filter((cell) => cell.rows.some((row) => cases.statusOf(row) === "alarm"));
  const size = Math.max(1.5, Math.min(7, 110 / Math.max(grid.across.names.length, grid.up.names.length)));
  const dots = {
    mode: "markers",
    x: alarmed.map((cell) => cell.centre[0]),
    y: alarmed.map((cell) => cell.centre[1]),
    marker: { color: "white", size, line: { color: "black", width: size > 4 ? 1 : 0 } },
    hoverinfo: "skip",
  };
  const notes = [
    `${quantity.longName}${grid.crowded ? ": the mean over each cell's cases" : ""}.`,
    trace.z.flat().includes(null) && `Blank: no case, or one without a ${log ? "positive " : ""}value.`,
    alarmed.length && "White dots: alarm.",
  ];
  return { traces: [trace, dots], layout: { ...grid.layout, showlegend: false }, caption: notes.filter(Boolean).join(" ") };
}
