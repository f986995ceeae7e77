export const capitalize = (name: string): string => name[0].toUpperCase() + name.slice(1);

/** The name of one of an array of members, such as `irq[4]`, or of a single one. */
export const labelOf = (field: string, index: number | undefined): string =>
  index === undefined ? field : `${field}[${index}]`;

/** What the names of a region's handlers end in. */
export const handlerSuffix = (region: string): string => (region === 'registers' ? '' : capitalize(region));

/** A number as messages show it. */
export const hex = (value: number | bigint): string =>
  value < 0 ? `-${hex(-value)}` : `0x${value.toString(16)}`;
