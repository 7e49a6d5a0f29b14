/** Draws the manual's plots of a guard that follows a limit. */

/** One line of a plot. */
export interface Series {
  label: string;
  /** Pairs of a time, in seconds, and a value. */
  points: [number, number][];
}

export interface Plot {
  title: string;
  /** What the values measure, such as "calls a second". */
  unit: string;
  /** What the backend allows, drawn dashed, then what the guard did, and then at most one more. */
  series: Series[];
}

const WIDTH = 720;
const HEIGHT = 300;
const AREA = { left: 60, right: WIDTH - 20, top: 60, bottom: HEIGHT - 44 };
const STROKES = ['stroke="#000" stroke-dasharray="5"', 'stroke="#2563eb"', 'stroke="#d97706"'];
const LEGEND_WIDTH = 210;

/** Round values from 0 to at least `most`, at most seven of them. */
function ticksUpTo(most: number): number[] {
  const magnitude = 10 ** Math.floor(Math.log10(most / 6));
  const step = [1, 2, 5, 10].map((factor) => factor * magnitude).find((size) => most / size <= 6)!;
  return Array.from({ length: Math.ceil(most / step) + 1 }, (_, index) => Number((index * step).toPrecision(6)));
}

/** An SVG with a background of its own, so that it reads on a dark page too. */
export function drawPlot({ title, unit, series }: Plot): string {
  const all = series.flatMap(({ points }) => points);
  const times = ticksUpTo(Math.max(...all.map(([time]) => time)));
  const values = ticksUpTo(Math.max(...all.map(([, value]) => value)));
  const x = (time: number) => Math.round(AREA.left + (AREA.right - AREA.left) * time / times.at(-1)!);
  const y = (value: number) => Math.round(AREA.bottom - (AREA.bottom - AREA.top) * value / values.at(-1)!);
  const middle = (AREA.top + AREA.bottom) / 2;

  const lines = series.flatMap(({ label, points }, index) => {
    const style = `fill="none" stroke-width="2" ${STROKES[index]}`;
    const legendAt = AREA.left + index * LEGEND_WIDTH;
    return [
      `<path d="M${legendAt} 42h24" ${style} />`,
      `<text x="${legendAt + 30}" y="46">${label}</text>`,
      `<path d="M${points.map(([time, value]) => `${x(time)} ${y(value)}`).join("L")}" ${style} />`,
    ];
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${HEIGHT}" font-family="sans-serif" font-size="13">`,
    `<rect width="${WIDTH}" height="${HEIGHT}" fill="#fff" />`,
    `<text x="${WIDTH / 2}" y="22" text-anchor="middle" font-weight="bold">${title}</text>`,
    ...values.flatMap((value) => [
      `<path d="M${AREA.left} ${y(value)}H${AREA.right}" stroke="#ddd" />`,
      `<text x="${AREA.left - 6}" y="${y(value) + 4}" text-anchor="end">${value}</text>`,
    ]),
    ...times.map((time) => `<text x="${x(time)}" y="${AREA.bottom + 18}" text-anchor="middle">${time}</text>`),
    `<text x="${WIDTH / 2}" y="${HEIGHT - 8}" text-anchor="middle">seconds</text>`,
    `<text transform="translate(16 ${middle}) rotate(-90)" text-anchor="middle">${unit}</text>`,
    ...lines,
    "</svg>",
  ].join("\n");
}
