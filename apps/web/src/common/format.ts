/** A number in hex, with at least so many digits. */
export const hex = (value: number | bigint, digits: number = 1): string =>
  `0x${value.toString(16).padStart(digits, '0')}`;

function scaled(value: number, step: number, units: readonly string[]): string {
  let unit = 0;
  for (; value >= step && unit < units.length - 1; unit++) value /= step;
  return `${Number(value.toPrecision(4))} ${units[unit]}`;
}

/** A size, such as `128 MiB`. */
export const formatSize = (bytes: number): string =>
  scaled(bytes, 1024, ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB']);

/** Nanoseconds in the unit that suits them, such as `250 ms`. */
export const formatDuration = (time: number): string => scaled(time, 1000, ['ns', 'µs', 'ms', 's']);

/** A virtual time in seconds, cut to so many decimals. */
export function formatTime(time: number, decimals: number): string {
  const digits = String(Math.round(time)).padStart(10, '0');
  return `${digits.slice(0, -9)}.${digits.slice(-9).slice(0, decimals)}`;
}

/** A path without the start that nearly all share. */
export const shortPath = (path: string): string => path.replace(/^\/machine\/(peripheral\/)?/, '');

/** What was thrown, in words. A device may throw anything. */
export function messageOf(error: unknown): string {
  try {
    return String((error as Error | undefined)?.message ?? error);
  } catch {
    return 'Something was thrown that cannot be shown.';
  }
}
