// `pnpm api:update`: rewrites the API reports from the built declarations.
import { rmSync } from 'node:fs';
import { publishedPackages, writeFiles } from '../workspace.js';
import { REPORTS, reportsOf, type Reports } from './reports.js';

const reports: Reports = Object.assign({}, ...publishedPackages().map(reportsOf));
rmSync(REPORTS, { recursive: true, force: true });
writeFiles(REPORTS, reports);
console.log(`Wrote ${Object.keys(reports).length} reports to ${REPORTS}.`);
