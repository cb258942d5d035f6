// One case's spectrum, as spectra.py packs it.

function spectrumOnLine(cases, kind, spectrum) {
  const [x, values] = [Array.from(spectrum.at ?? kind.axes[0].at), Array.from(spectrum.values)];
  const curve = (name, y, line) => ({ x, y, name, mode: "lines", hoverinfo: "x+y", line: { color: cases.colours[0], ...line } });
  const traces = [curve(kind.name, values.map((value, i) => (spectrum.doubtful[i] ? null : value)))];
  if (spectrum.doubtful.includes(1)) traces.push(curve("in doubt", values, { dash: "dot", width: 1 }));
  if (spectrum.beside) traces.push(curve(kind.beside, Array.from(spectrum.beside), { color: cases.colours[1], dash: "dash", width: 1 }));
  const yaxis = { ...valueAxis(titled(kind), spectrum.limits), range: spectrum.limits?.map(Math.log10) ?? [-0.02, 1.02] };
  return { traces, layout: { xaxis: valueAxis(titled(kind.axes[0])), yaxis, showlegend: true } };
}

function spectrumOnPlane(kind, spectrum) {
  const [x, y] = kind.axes.map(({ at }) => Array.from(at));
  const rows = (of) => y.map((_, j) => x.map((_, i) => of(i * y.length + j)));
  const [zmin, zmax] = spectrum.limits.map(Math.log10);
  const map = { type: "heatmap", x, y, hoverinfo: "x+y+z" };
  const z = rows((i) => Math.max(Math.log10(spectrum.values[i]), zmin));
  const veil = { z: rows((i) => spectrum.doubtful[i] || null), colorscale: [[0, "#888"], [1, "#888"]], opacity: 0.6 };
  const [xaxis, yaxis] = kind.axes.map((axis) => ({ ...valueAxis(titled(axis)), constrain: "domain" }));
  return {
    traces: [
      { ...map, z, zmin, zmax, colorscale: "Viridis", colorbar: sideBar(`log₁₀ ${titled(kind)}`) },
      { ...map, ...veil, showscale: false, hoverinfo: "skip" },
    ],
    layout: { xaxis, yaxis: { ...yaxis, scaleanchor: "x" } },
  };
}

function spectrumChart(cases, row, kind) {
  const spectrum = cases.spectra.cases[row]?.[kind.name];
  if (!spectrum?.values.some(Number.isFinite)) {
    const kept = counted(Object.keys(cases.spectra.cases).length, "case");
    const dropped = !spectrum && ["ok", "alarm"].includes(cases.statusOf(row));
    const caption = dropped ? `This page holds the spectra of only ${kept}; the store has this one's.` : "This case has no such result.";
    return { traces: [], layout: {}, caption };
  }
  const onLine = kind.axes.length === 1;
  const doubts = spectrum.doubtful.includes(1) ? ` ${onLine ? "Dotted" : "Grey"}: the ${cases.spectra.inDoubt}.` : "";
  const chart = onLine ? spectrumOnLine(cases, kind, spectrum) : spectrumOnPlane(kind, spectrum);
  return { ...chart, caption: `${kind.longName}.${doubts}` };
}
