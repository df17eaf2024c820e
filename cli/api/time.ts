// The API's times are Unix seconds.

const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?:(:\d\d)(?:[.,]\d+)?)? ?(?:Z|UTC|([+-]\d\d):?(\d\d)?)?)?$/i;

/** From Unix seconds or ISO 8601. A time without a zone is UTC. */
export function parseTime(text: string): number | undefined {
  // Nine digits and more, so that a spreadsheet's day number or 20240131 is not taken for seconds.
  if (/^\d{9,10}(\.\d+)?$/.test(text)) return Math.trunc(Number(text));

  const [, date, minutes = "00:00", seconds = ":00", zoneHours = "+00", zoneMinutes = "00"] =
    ISO_TIME.exec(text.replaceAll("/", "-")) ?? [];
  const milliseconds = Date.parse(`${date}T${minutes}${seconds}${zoneHours}:${zoneMinutes}`);
  // Date.parse rolls 30 February over into March.
  const exists = date && milliseconds >= 0 && new Date(date).toISOString().startsWith(date);
  return exists ? milliseconds / 1000 : undefined;
}

export function formatTime(seconds: number): string {
  return new Date(seconds * 1000).toISOString().replace(".000Z", "Z");
}
