// One case's wave, as waves.py packs it: its density, its phase and its potential, at the slider's time.

const AMPLITUDES = 2 ** 16 - 1;
const PHASES = 2 ** 8;
// Below this share of the peak's amplitude, a phase is not drawn.
const FAINT = 0.01;
const CYCLIC = [[0, "#e2d9e2"], [0.25, "#6276ba"], [0.5, "#2f1436"], [0.75, "#b25652"], [1, "#e2d9e2"]];
const PHASE_TICKS = { tickvals: [-Math.PI, 0, Math.PI], ticktext: ["−π", "0", "π"] };
const WAVE_CHARTS = ["wave-density", "wave-middle", "wave-last"];

class Wave {
  constructor(packed) {
    Object.assign(this, packed);
    this.points = packed.points.map((along) => Array.from(along));
    this.size = packed.amplitude.length / packed.t.length;
  }

  moment(values, sample) {
    return Array.from(values.subarray(sample * this.size, (sample + 1) * this.size));
  }

  top(sample) {
    return Math.max(this.leastPeak, ...(sample === undefined ? this.peaks : [this.peaks[sample]]));
  }

  densityAt(sample) {
    return this.moment(this.amplitude, sample).map((level) => this.peaks[sample] * (level / AMPLITUDES) ** 2);
  }

  phaseAt(sample) {
    const [density, least] = [this.densityAt(sample), FAINT ** 2 * this.top(sample)];
    return this.moment(this.phase, sample).map((level, i) => (density[i] < least ? null : 2 * Math.PI * (level / PHASES - 0.5)));
  }

  potentialAt(sample) {
    const { values, scale } = this.potential;
    return this.moment(values, values.length > this.size ? sample : 0).map((value) => value * scale);
  }

  // With a margin, and never so narrow that round-off would show.
  potentialRange(roundoff, margin) {
    const [low, high] = this.potential.range;
    return flatRange([low, high], roundoff) ?? [low - margin * (high - low), high + margin * (high - low)];
  }
}

// Colour goes with the square root of the density, so that weak waves show.
function densityMap(x, y, rows, top, label) {
  const ticks = [0, 1 / 16, 1 / 4, 9 / 16, 1].map((share) => share * top);
  const colorbar = { ...sideBar(label), tickvals: ticks.map(Math.sqrt), ticktext: ticks.map((tick) => written(tick, 2)) };
  const z = rows.map((row) => row.map(Math.sqrt));
  const hover = { customdata: rows, hovertemplate: "%{x:.4g}, %{y:.4g}: %{customdata:.4g}<extra></extra>" };
  return { type: "heatmap", x, y, z, zmin: 0, zmax: Math.sqrt(top), colorscale: "Viridis", colorbar, ...hover };
}

function sideBar(label) {
  return { title: { text: literal(label), side: "right" }, thickness: 12, exponentformat: "e" };
}

function chartsOnLine(cases, wave, sample) {
  const [[x], t] = [wave.points, Array.from(wave.t)];
  const xaxis = { ...valueAxis(titled(cases.waves.axes[0])), range: [x[0], x.at(-1)] };
  wave.history ??= densityMap(x, t, t.map((_, i) => wave.densityAt(i)), wave.top(), wave.label);
  const now = { type: "line", xref: "paper", x0: 0, x1: 1, y0: t[sample], y1: t[sample], line: { color: "white", width: 1 } };
  const history = t.length > 1 && {
    traces: [wave.history],
    layout: { xaxis: { ...xaxis }, yaxis: valueAxis(titled(cases.series.t)), shapes: [now] },
    caption: "The density over space and time. Click to go to a time.",
  };
  const curve = { x, mode: "lines", hoverinfo: "x+y" };
  const density = {
    traces: [{ ...curve, y: wave.densityAt(sample), line: { color: cases.colours[0] }, fill: "tozeroy" }],
    layout: { xaxis: { ...xaxis }, yaxis: { ...valueAxis(wave.label), range: [0, 1.05 * wave.top()] }, showlegend: false },
    caption: `The density${wave.potential ? ", and in orange the potential" : ""}.`,
  };
  if (wave.potential) {
    const color = cases.colours[1];
    const beside = { overlaying: "y", side: "right", showgrid: false, tickmode: "auto", color, range: wave.potentialRange(cases.roundoff, 0.05) };
    density.traces.push({ ...curve, y: wave.potentialAt(sample), yaxis: "y2", line: { color, width: 1.5 } });
    density.layout.yaxis2 = { ...valueAxis(titled(cases.waves.potential)), ...beside };
  }
  const phase = {
    traces: [{ ...curve, y: wave.phaseAt(sample), mode: "markers", marker: { color: cases.colours[0], size: 3 } }],
    layout: { xaxis: { ...xaxis }, yaxis: { ...valueAxis("phase"), ...PHASE_TICKS, range: [-3.3, 3.3] } },
    caption: "The phase, where the wave is not faint.",
  };
  return [history, density, phase];
}

function chartsOnPlane(cases, wave, sample) {
  const [x, y] = wave.points;
  const rows = (values) => y.map((_, j) => x.map((_, i) => values[i * y.length + j]));
  const ratio = (x.at(-1) - x[0]) / (y.at(-1) - y[0]);
  const chart = (trace, caption) => {
    const [xaxis, yaxis] = cases.waves.axes.map((axis) => ({ ...valueAxis(titled(axis)), constrain: "domain", showgrid: false }));
    if (ratio >= 1 / 4 && ratio <= 4) yaxis.scaleanchor = "x";
    return { traces: [{ type: "heatmap", x, y, hoverinfo: "x+y+z", ...trace }], layout: { xaxis, yaxis }, caption };
  };
  const phase = { z: rows(wave.phaseAt(sample)), zmin: -Math.PI, zmax: Math.PI, colorscale: CYCLIC };
  const charts = [
    chart(densityMap(x, y, rows(wave.densityAt(sample)), wave.top(sample), wave.label), "The density, on this moment's own scale."),
    chart({ ...phase, colorbar: { ...sideBar("phase"), ...PHASE_TICKS } }, "The phase, where the wave is not faint."),
  ];
  if (wave.potential) {
    const [[zmin, zmax], colorbar] = [wave.potentialRange(cases.roundoff, 0), sideBar(titled(cases.waves.potential))];
    charts.push(chart({ z: rows(wave.potentialAt(sample)), zmin, zmax, colorscale: "Cividis", colorbar }, "The potential."));
  }
  return charts;
}

class WaveView {
  constructor(cases) {
    this.cases = cases;
    byId("time").oninput = () => this.draw();
  }

  show(row) {
    const { cases } = this;
    const packed = cases.waves.cases[row];
    const finished = ["ok", "collapsed", "alarm"].includes(cases.statusOf(row));
    this.wave = packed && new Wave(packed);
    byId("wave").hidden = !packed;
    byId("wave-note").textContent = packed ? packed.note : finished ? cases.waves.missing : "This case has no wave.";
    if (!packed) return;
    byId("time").max = packed.t.length - 1;
    byId("time").hidden = packed.t.length === 1;
    return this.draw();
  }

  async draw() {
    const { cases, wave } = this;
    const sample = Number(byId("time").value);
    const onLine = wave.points.length === 1;
    const charts = (onLine ? chartsOnLine : chartsOnPlane)(cases, wave, sample);
    byId("now").textContent = `t = ${measured(written(wave.t[sample], 4), cases.series.t)}`;
    WAVE_CHARTS.forEach((id, i) => (byId(id).parentElement.hidden = !charts[i]));
    const goTo = (_, point) => {
      byId("time").value = point.pointNumber[0];
      this.draw();
    };
    await Promise.all(WAVE_CHARTS.map((id, i) => charts[i] && drawChart(id, charts[i], onLine && i === 0 && goTo)));
  }
}
