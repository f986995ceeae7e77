/** The most bytes that a board file may have. */
export const MAX_FILE_SIZE = 256 * 1024;

/** Matches the name of a file, as opposed to that of a type of board. A JSON Schema shows it. */
export const FILE_NAME = /[/\\]|\.([Yy][Aa]?[Mm][Ll]|[Jj][Ss][Oo][Nn])$/;

/** Matches the name of a part, a memory or a link. */
export const PART_NAME = /^[A-Za-z][\w.-]*$/;

/** Matches the name of a board's link that `-serial` sets. */
export const SERIAL_LINK = /^serial\d+$/;

/** The path of a file that `file` names. A relative one begins in the folder of `file`. */
export function beside(file: string, path: string): string {
  if (/^([/\\]|[a-z]:)/i.test(path)) return path;
  const steps: string[] = [];
  for (const step of [...file.split(/[/\\]/).slice(0, -1), ...path.split(/[/\\]/)]) {
    if (step === '..' && /[^.]/.test(steps.at(-1) ?? '')) steps.pop();
    else if (step !== '.') steps.push(step);
  }
  return steps.join('/');
}
