// A quantity against one parameter, and one case against time.

const MOST_LINES = 60;
const MOST_DOTTED = 60;

// The rows by their place on the other axes.
function linesAlong(cases, rows, axis) {
  const lines = new Map();
  for (const row of rows) {
    const first = row - cases.place(row, axis) * axis.stride;
    if (!lines.has(first)) lines.set(first, []);
    lines.get(first).push(row);
  }
  return Array.from(lines.values());
}

function lineColour(cases, number, count) {
  if (count <= cases.colours.length) return cases.colours[number];
  // From dark blue to orange, with the lightness rising.
  const share = number / (count - 1);
  return `rgb(${[[0, 240], [35, 175], [110, 30]].map(([from, to]) => Math.round(from + share * (to - from)))})`;
}

function curves(cases, rows, x, quantity, log) {
  const points = (some) => ({
    x: some.map((row) => cases.position(row, x)),
    y: some.map((row) => quantity.values[row]),
    text: some.map((row) => `${literal(cases.describe(row))}<br>${literal(measured(written(quantity.values[row]), quantity))} (${cases.statusOf(row)})`),
    customdata: some,
  });
  const drawable = rows.filter((row) => Number.isFinite(quantity.values[row]) && !(log && quantity.values[row] <= 0));
  const lines = linesAlong(cases, rows, x.axis);
  const notes = ["Click a point to see its case."];
  let traces;
  if (x.ordered && lines.length <= MOST_LINES && rows.length <= 10 * MOST_MARKS) {
    const differs = (axis) => lines.some(([row]) => cases.place(row, axis) !== cases.place(rows[0], axis));
    const others = cases.axes.filter((axis) => axis !== x.axis && differs(axis));
    traces = lines.map((line, number) => ({
      ...points(line),
      name: literal(cases.describe(line[0], others)),
      showlegend: lines.length > 1,
      mode: !x.numeric ? "markers" : line.length <= MOST_DOTTED ? "lines+markers" : "lines",
      marker: { color: lineColour(cases, number, lines.length), size: x.numeric ? 5 : 8 },
    }));
  } else {
    const shown = thinned(drawable);
    traces = [{ ...points(shown), mode: "markers", showlegend: false, marker: { color: cases.colours[0], size: 4 } }];
    if (shown.length < drawable.length) {
      notes.push(`A sample of ${shown.length.toLocaleString("en")} of ${counted(drawable.length, "case")}; fix an axis to see more.`);
    }
  }
  const drawn = traces.flatMap((trace) => trace.customdata);
  const alarms = thinned(drawn.filter((row) => cases.statusOf(row) === "alarm"));
  if (alarms.length) {
    const marker = { symbol: "circle-open", color: "black", size: alarms.length > 300 ? 6 : 11 };
    traces.unshift({ ...points(alarms), name: "alarm", mode: "markers", showlegend: true, marker });
  }
  if (drawable.length < rows.length) {
    notes.push(`Not drawn: ${counted(rows.length - drawable.length, "case")} without a ${log ? "positive " : ""}value.`);
  }
  const yaxis = fittedAxis(cases, quantity, drawn.map((row) => quantity.values[row]), log);
  const layout = { xaxis: parameterAxis(x), yaxis, showlegend: true };
  return { traces, layout, caption: notes.join(" ") };
}

function timeSeries(cases, row, variable) {
  const { rows, samples, t } = cases.series;
  const kept = rows.indexOf(row);
  const own = (values) => (kept < 0 ? [] : Array.from(values.subarray(kept * samples, (kept + 1) * samples)));
  const [x, y] = [own(t.values), own(variable.values)];
  let caption = `${variable.longName}.`;
  if (kept < 0) caption = `This page holds the samples of only ${counted(rows.length, "case")}; the store has this one's.`;
  else if (!y.some(Number.isFinite)) caption = "This case has no such result.";
  return {
    traces: [{ x, y, mode: "lines", line: { color: cases.colours[0] }, hoverinfo: "x+y" }],
    layout: { xaxis: valueAxis(titled(t), false), yaxis: fittedAxis(cases, variable, y, variable.log) },
    caption,
  };
}
