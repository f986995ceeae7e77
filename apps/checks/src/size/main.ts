// `pnpm size`: prints what each entry point adds to a browser's bundle, and fails if the kernel is too big.
import { publishedPackages } from '../workspace.js';
import { bundle } from './bundle.js';

/** Gzipped bytes that an entry point must stay under. */
const LIMITS: Readonly<Record<string, number>> = { '@qom/kernel': 5000 };

const kB = (bytes: number): string => `${(bytes / 1000).toFixed(1)} kB`;
const row = (name: string, ...cells: string[]): string =>
  name.padEnd(24) + cells.map((cell) => cell.padStart(18)).join('');

const packages = publishedPackages();
console.log(row('Entry point', 'Minified', 'Gzipped', 'With its imports'));
for (const { name, entries } of packages) {
  const others = packages.map((other) => other.name).filter((other) => other !== name);
  for (const { specifier } of entries) {
    const everything = `export * from '${specifier}';`;
    const [alone, whole] = await Promise.all([bundle(everything, others), bundle(everything)]);
    console.log(row(specifier, kB(alone.minified), kB(alone.gzipped), kB(whole.gzipped)));
    if (whole.gzipped >= (LIMITS[specifier] ?? Infinity)) {
      console.error(`${specifier} takes ${whole.gzipped} bytes, and must stay under ${LIMITS[specifier]}.`);
      process.exitCode = 1;
    }
  }
}
