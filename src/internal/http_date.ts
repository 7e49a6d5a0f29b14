const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

/** The three forms of RFC 9110, section 5.6.7: IMF-fixdate, RFC 850's and asctime's. All are in GMT. */
const FORMS = [
  /^(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun), (?<day>\d\d) (?<month>[A-Z]\w\w) (?<year>\d{4}) (?<time>\S+) GMT$/,
  /^(?:Mon|Tues|Wednes|Thurs|Fri|Satur|Sun)day, (?<day>\d\d)-(?<month>[A-Z]\w\w)-(?<year>\d\d) (?<time>\S+) GMT$/,
  /^(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun) (?<month>[A-Z]\w\w) (?<day>[ \d]\d) (?<time>\S+) (?<year>\d{4})$/,
];

/** Second 60 is a leap second. */
const TIME = /^([01]\d|2[0-3]):([0-5]\d):([0-5]\d|60)$/;

/** The latest year that ends in these two digits and is at most 50 years ahead. */
function fullYear(digits: number): number {
  const latest = new Date(Date.now()).getUTCFullYear() + 50;
  return latest - (latest - digits) % 100;
}

/**
 * The time that an HTTP date names, or `undefined` for any other text. `Date.parse` will not do: it reads the asctime
 * form as local time, and finds a date in text such as `-1` or `1.5`.
 */
export function parseHttpDate(text: string): number | undefined {
  const fields = FORMS.map((form) => form.exec(text)?.groups).find(Boolean);
  if (!fields) return;
  const { day, month, year, time } = fields as Record<"day" | "month" | "year" | "time", string>;
  const clock = TIME.exec(time);
  const monthIndex = MONTHS.indexOf(month);
  if (!clock || monthIndex < 0) return;
  const midnight = Date.UTC(year.length === 2 ? fullYear(Number(year)) : Number(year), monthIndex, Number(day));
  // A day that the month does not have rolls over into another.
  if (new Date(midnight).getUTCDate() !== Number(day)) return;
  const [, hours, minutes, seconds] = clock;
  return midnight + ((Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds)) * 1000;
}
