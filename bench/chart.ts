import { decimal, OURS, type Outcome } from "./case.ts";

const WIDTH = 720;
const BAR_START = 190;
const BAR_ROOM = 460;
const LINE = 22;

/** Horizontal bars on one scale, grouped by case, with whiskers between the quartiles. */
export function chart(groups: NonNullable<Outcome["bars"]>[]): string {
  const largest = Math.max(...groups.flatMap(({ values }) => values.map(({ spread }) => spread[1])));
  const length = (value: number) => Math.round((value / largest) * BAR_ROOM);
  let y = 26;
  const shapes = [`<text x="16" y="${y}">Requests a second in local workerd: median and quartiles</text>`];
  for (const { title, values } of groups) {
    y += LINE + 12;
    shapes.push(`<text x="16" y="${y}" font-weight="bold">${title}</text>`);
    for (const { label, value, spread } of values) {
      y += LINE;
      const [low, high] = spread.map((quartile) => BAR_START + length(quartile));
      const colour = label.startsWith(OURS) ? "#e8710a" : "#aab4be";
      shapes.push(
        `<text x="${BAR_START - 8}" y="${y}" text-anchor="end">${label}</text>`,
        `<rect x="${BAR_START}" y="${y - 12}" width="${length(value)}" height="16" fill="${colour}"/>`,
        `<path d="M${low} ${y - 8}v8m0 -4H${high}m0 -4v8" fill="none" stroke="#1f2328"/>`,
        `<text x="${high! + 8}" y="${y}">${decimal(value)}</text>`,
      );
    }
  }
  const size = `width="${WIDTH}" height="${y + LINE}"`;
  const style = 'font-family="sans-serif" font-size="13" fill="#1f2328"';
  const svg = `<svg xmlns="http://www.w3.org/2000/svg" ${size} viewBox="0 0 ${WIDTH} ${y + LINE}" ${style}>`;
  return [svg, `<rect ${size} fill="#fff"/>`, ...shapes, "</svg>\n"].join("\n");
}
