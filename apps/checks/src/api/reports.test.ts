import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { packageNamed, publishedPackages, scratch, writeFiles } from '../workspace.js';
import { checkedInReports, reportsOf } from './reports.js';

const ADVICE = 'The API has changed. If that was meant, run `pnpm api:update`';
const checkedIn = checkedInReports();

describe('the API reports', () => {
  it.each(publishedPackages())('show what $name exports', (subject) => {
    for (const [name, report] of Object.entries(reportsOf(subject))) {
      expect.soft(report, `${ADVICE} (${name})`).toBe(checkedIn[name]);
    }
  });

  it('are one for each entry point', () => {
    const titles = Object.values(checkedIn).map((report) => report.split('\n')[0]);
    const entries = publishedPackages().flatMap(({ entries }) => entries);
    expect(titles.sort(), ADVICE).toEqual(entries.map(({ specifier }) => `# ${specifier}`).sort());
  });

  it("show a member that comes from a class's declaration, but no comment", () => {
    using folder = scratch();
    const directory = writeFiles(folder.path, {
      'package.json': '{ "name": "@qom/chip", "version": "1.0.0", "type": "module" }',
      'index.d.ts': `declare const Chip_base: new () => { period: number };
        /** A remark. */ export declare class Chip extends Chip_base {} export {};`,
    });
    const entries = [{ specifier: '@qom/chip', types: join(directory, 'index.d.ts'), code: '' }];
    const report = reportsOf({ ...packageNamed('@qom/devices'), directory, entries })['chip.api.md'];
    expect(report).toContain('period: number');
    expect(report).not.toContain('remark');
  });
});
