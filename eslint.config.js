import { builtinModules } from 'node:module';
import js from '@eslint/js';
import globals from 'globals';
import ts from 'typescript-eslint';

const core = ['embed', 'kernel', 'properties', 'resettable', 'ioport'];

/** What each package may import. Nothing else is allowed: no other layer, no library, no Node API. */
export const layers = {
  embed: [],
  kernel: [],
  properties: ['kernel', 'embed'],
  resettable: ['kernel', 'embed'],
  ioport: ['embed'],
  devices: core,
  monitor: [...core, 'devices'],
  riscv: [...core, 'devices'],
  pci: [...core, 'devices'],
  virtio: [...core, 'devices', 'pci'],
  i2c: [...core, 'devices'],
};

const tests = ['**/*.test.ts', '**/*.test-d.ts', '**/test/**'];
const noNode = 'This code must run in a browser.';
const intoAnotherPackage = { regex: '^\\.\\./.*(src|dist)/', message: 'Use the public entry point.' };

const portable = {
  'no-eval': 'error',
  'no-new-func': 'error',
  'no-restricted-globals': [
    'error',
    ...['process', 'Buffer', 'require', 'global', '__dirname', 'setImmediate'].map((name) => ({
      name,
      message: noNode,
    })),
  ],
  'no-restricted-syntax': [
    'error',
    { selector: 'Decorator', message: 'Plain JavaScript has no decorators.' },
    { selector: 'ImportExpression', message: 'A dynamic import escapes the layering check.' },
  ],
};

function onlyImports(allowed, ...patterns) {
  const entries = allowed.map((name) => `|@qom/${name}(/chips|/testing)?$`).join('');
  const message = `This layer imports only: ${allowed.join(', ') || 'its own files'}.`;
  return ['error', { patterns: [{ regex: `^(?!\\.${entries})`, message }, intoAnotherPackage, ...patterns] }];
}

export default ts.config(
  { ignores: ['**/dist', '**/.turbo', '**/tsup.config.bundled_*', 'docs/api'] },
  js.configs.recommended,
  ts.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: { '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_' }] },
  },
  {
    files: ['{packages,apps}/*/src/**/*.{ts,tsx}'],
    ignores: tests,
    rules: { '@typescript-eslint/explicit-module-boundary-types': 'error' },
  },
  Object.entries(layers).map(([name, allowed]) => ({
    files: [`packages/${name}/src/**/*.ts`],
    ignores: tests,
    rules: { ...portable, 'no-restricted-imports': onlyImports(allowed) },
  })),
  {
    files: ['packages/devices/src/chips/**/*.ts'],
    ignores: tests,
    rules: {
      'no-restricted-imports': onlyImports(core, {
        regex: '/(time|lines|state|declare|device|machine|buses|backends|snapshot|device-tree|support)/',
        message: 'A chip uses only the public API, as an outside device would.',
      }),
    },
  },
  {
    files: ['apps/machine/src/**/*.ts'],
    ignores: [...tests, 'apps/machine/src/cli/**'],
    rules: {
      ...portable,
      'no-restricted-imports': [
        'error',
        { paths: builtinModules, patterns: [{ regex: '^node:|/cli/', message: noNode }, intoAnotherPackage] },
      ],
    },
  },
);
