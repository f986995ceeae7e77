import { createRequire } from 'node:module';
import manifest from '../../../package.json' with { type: 'json' };
import type { Names, Template } from './template.js';

const TOOLS = { '@types/node': '^20.19.0', typescript: '^5.9.0', vitest: '^4.1.0' };

const COMPILER_OPTIONS = {
  target: 'es2022',
  module: 'nodenext',
  lib: ['es2023', 'esnext.disposable'],
  types: ['node'],
  strict: true,
  noImplicitOverride: true,
  verbatimModuleSyntax: true,
  skipLibCheck: true,
  noEmit: true,
};

const json = (value: object): string => `${JSON.stringify(value, null, 2)}\n`;

/** The range that starts at the version of a package which this command itself uses. */
function rangeOf(name: string): [string, string] {
  return [name, `^${createRequire(import.meta.url)(`${name}/package.json`).version}`];
}

/** A class's name for a type's. It is longer if the files could mean something else by it. */
function namesFor(name: string, template: Template): Names {
  const className = name.replace(/(?:^|-)(.)/g, (_, first: string) => first.toUpperCase());
  const blank = { name: '', className: '' };
  const imported = (template.device(blank) + template.tests(blank)).match(/^import .*/gm)!.join(' ');
  const isTaken = className in globalThis || imported.split(/\W+/).includes(className);
  return { name, className: isTaken ? `${className}Model` : className };
}

/** The files of a new project, by name. */
export function projectFiles(name: string, template: Template): Record<string, string> {
  const names = namesFor(name, template);
  const command = `qom-machine -plugin ./${name}.ts`;
  return {
    [`${name}.ts`]: template.device(names),
    [`${name}.test.ts`]: template.tests(names),
    'package.json': json({
      name,
      version: '0.0.0',
      private: true,
      type: 'module',
      scripts: {
        test: 'vitest run',
        typecheck: 'tsc',
        start: `${command} -M virt -nographic ${template.options(names)}`,
        header: `${command} -dump-header ${name} > ${name}.h`,
      },
      dependencies: Object.fromEntries(['@qom/devices', ...template.packages].map(rangeOf)),
      devDependencies: { [manifest.name]: `^${manifest.version}`, ...TOOLS },
    }),
    'tsconfig.json': json({ compilerOptions: COMPILER_OPTIONS }),
    '.gitignore': 'node_modules\n',
    'README.md': `# ${name}

This is ${template.kind}. Its model is in \`${name}.ts\`, and its tests are in \`${name}.test.ts\`.

\`\`\`sh
npm install
npm test            # npx vitest runs them again at each change
npm run typecheck
npm run header      # writes ${name}.h, with the offsets and masks for a driver in C
npm start           # boots a small guest with the device: try help, and Ctrl-A x to quit
\`\`\`

To run your own software, give \`npm start -- -kernel FILE\`. Add \`-trace ${name}\` to watch the device.
`,
  };
}
