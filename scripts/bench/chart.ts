/** Draws the README's bar chart. */

export interface Bar {
  label: string;
  ratio: number;
}

const WIDTH = 720;
const LABEL_WIDTH = 350;
const LONGEST_BAR = 310;
const TOP = 44;
const ROW = 22;

/** An SVG with a background of its own, so that it reads on a dark page too. A dashed line marks equal speed. */
export function drawChart(title: string, bars: Bar[]): string {
  const height = TOP + bars.length * ROW + 12;
  const unit = LONGEST_BAR / Math.max(1, ...bars.map(({ ratio }) => ratio));
  const even = Math.round(LABEL_WIDTH + unit);
  const rows = bars.flatMap(({ label, ratio }, index) => {
    const y = TOP + index * ROW;
    const width = Math.round(ratio * unit);
    return [
      `<text x="${LABEL_WIDTH - 10}" y="${y + 14}" text-anchor="end">${label}</text>`,
      `<rect x="${LABEL_WIDTH}" y="${y}" width="${width}" height="18" fill="${ratio < 1 ? "#d97706" : "#2563eb"}" />`,
      `<text x="${Math.max(LABEL_WIDTH + width, even) + 6}" y="${y + 14}">${ratio.toFixed(2)}×</text>`,
    ];
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" font-family="sans-serif" font-size="13">`,
    `<rect width="${WIDTH}" height="${height}" fill="#fff" />`,
    `<text x="${WIDTH / 2}" y="24" text-anchor="middle" font-weight="bold">${title}</text>`,
    ...rows,
    `<path d="M${even} ${TOP - 6}V${height - 12}" stroke="#000" stroke-dasharray="3" />`,
    "</svg>",
  ].join("\n");
}
