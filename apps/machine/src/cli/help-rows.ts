const HELP_COLUMN = 27;

/** A term and its meaning, as help shows them. */
export function row(term: string, meaning: string): string {
  const start = `  ${term}  `;
  return `${start.length > HELP_COLUMN ? `  ${term}\n${' '.repeat(HELP_COLUMN)}` : start.padEnd(HELP_COLUMN)}${meaning}\n`;
}

export const rows = (table: Record<string, string>): string =>
  Object.entries(table)
    .map(([term, meaning]) => row(term, meaning))
    .join('');
