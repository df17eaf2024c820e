const circle = (x: number, y: number, radius: number) =>
  `M${x - radius} ${y}a${radius} ${radius} 0 1 0 ${2 * radius} 0a${radius} ${radius} 0 1 0 ${-2 * radius} 0`;

const STROKES = {
  chart: "M4 16v-5M8 16V5M12 16V8M16 16V3",
  person: `${circle(10, 6.5, 3)}M4 17c0-6 12-6 12 0`,
  shield: "M10 2.5 16 5v5c0 4-3 6.5-6 7.5C7 16.5 4 14 4 10V5z",
  window: "M3 4h14v12H3zM3 8h14",
  tag: "M3 3h7l7 7-7 7-7-7zM7 7h.01",
  target: circle(10, 10, 7) + circle(10, 10, 2.5),
  fork: "M2 10h5l4-5h6M7 10l4 5h6M15 3l2 2-2 2M15 13l2 2-2 2",
  clock: `${circle(10, 10, 7)}M10 6v4l3 2`,
  search: `${circle(9, 9, 5)}M13 13l4 4`,
  warning: "M10 3l8 14H2zM10 9v3M10 14.5h.01",
  tick: "M4 10.5l4 4 8-9",
  tray: "M3 11l2-7h10l2 7v5H3zM3 11h4l1 2h4l1-2h4",
};

export type IconName = keyof typeof STROKES;

export function Icon({ name }: { name: IconName }) {
  return (
    <svg class="icon" viewBox="0 0 20 20" aria-hidden="true">
      <path d={STROKES[name]} />
    </svg>
  );
}
