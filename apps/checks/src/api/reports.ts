import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Extractor, ExtractorConfig, ExtractorLogLevel } from '@microsoft/api-extractor';
import { ROOT, scratch, type Entry, type Package } from '../workspace.js';

/** Where the reports are checked in. */
export const REPORTS = join(ROOT, 'docs/api-report');

/** Reports by file name. */
export type Reports = Record<string, string>;

const SILENT = { default: { logLevel: ExtractorLogLevel.None } };

function extract({ directory }: Package, { types, specifier }: Entry): string {
  using folder = scratch();
  const config = ExtractorConfig.prepare({
    configObject: {
      projectFolder: directory,
      mainEntryPointFilePath: types,
      newlineKind: 'lf',
      compiler: { overrideTsconfig: { extends: join(ROOT, 'tsconfig.base.json'), files: [types] } },
      apiReport: {
        enabled: true,
        reportFileName: 'report',
        reportFolder: folder.path,
        reportTempFolder: join(folder.path, 'temp'),
        // A class's declared members are in the type of its base, which has no name and is not exported.
        includeForgottenExports: true,
      },
      messages: { extractorMessageReporting: SILENT, tsdocMessageReporting: SILENT },
    },
    configObjectFullPath: undefined,
    packageJsonFullPath: join(directory, 'package.json'),
  });
  const result = Extractor.invoke(config, {
    localBuild: true,
    messageCallback: (message) => (message.handled = message.logLevel !== ExtractorLogLevel.Error),
  });
  if (!result.succeeded) throw new Error(`API Extractor could not read the declarations of ${specifier}.`);
  return readFileSync(join(folder.path, 'report.api.md'), 'utf8');
}

/** The declarations in a report, without its imports and its notes on tags and comments. */
function declarationsIn(report: string): string[] {
  const code = /```ts\n(.*)```/s.exec(report)![1].replace(/^(import | *\/\/ (@public|\(.*\)$)).*\n/gm, '');
  return code.trim().split(/\n\n+(?=\S)/);
}

/** A report for each entry point of a built package. A subpath's leaves out what the main one already shows. */
export function reportsOf(subject: Package): Reports {
  const all = subject.entries.map((entry) => declarationsIn(extract(subject, entry)));
  const inMain = new Set(all[0].map((declaration) => declaration.replace(/^export /, '')));
  const reports = subject.entries.map(({ specifier }, index) => {
    const own = all[index].filter((declaration) => index === 0 || !inMain.has(declaration));
    const name = `${specifier.replace(/^@\w+\//, '').replaceAll('/', '-')}.api.md`;
    return [
      name,
      `# ${specifier}\n\nWritten by \`pnpm api:update\`.\n\n\`\`\`ts\n${own.join('\n\n')}\n\`\`\`\n`,
    ];
  });
  return Object.fromEntries(reports);
}

/** The reports that are checked in. */
export function checkedInReports(): Reports {
  const names = existsSync(REPORTS) ? readdirSync(REPORTS) : [];
  return Object.fromEntries(names.map((name) => [name, readFileSync(join(REPORTS, name), 'utf8')]));
}
