import { readdirSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import ts from 'typescript';
import { expect, it } from 'vitest';
import { ROOT } from './workspace.js';

const SOURCE = join(ROOT, 'packages/devices/src');
const LOWER_ROOMS = ['support', 'time', 'lines', 'state', 'dma'];

interface Import {
  readonly from: string;
  readonly to: string;
  readonly typeOnly: boolean;
}

const roomOf = (file: string): string => file.split('/')[0];

function importsIn(file: string, text: string): Import[] {
  return ts.createSourceFile(file, text, ts.ScriptTarget.Latest).statements.flatMap((statement) => {
    if (!ts.isImportDeclaration(statement) && !ts.isExportDeclaration(statement)) return [];
    const specifier = (statement.moduleSpecifier as ts.StringLiteral | undefined)?.text;
    if (!specifier?.startsWith('.')) return [];
    const typeOnly = ts.isImportDeclaration(statement)
      ? statement.importClause?.isTypeOnly
      : statement.isTypeOnly;
    const to = posix.join(posix.dirname(file), specifier).replace(/\.js$/, '.ts');
    return [{ from: file, to, typeOnly: !!typeOnly }];
  });
}

/** The imports along a path of rooms that comes back to one of them, if there is one. Types do not count. */
function findCircle(
  imports: readonly Import[],
  path: readonly Import[] = [],
  sound = new Set<string>(),
): Import[] {
  const here = path.length > 0 ? roomOf(path.at(-1)!.to) : undefined;
  const start = path.findIndex(({ from }) => roomOf(from) === here);
  if (start >= 0) return path.slice(start);
  for (const step of imports) {
    const [from, to] = [roomOf(step.from), roomOf(step.to)];
    if (step.typeOnly || from === to || from !== (here ?? from) || sound.has(to)) continue;
    const circle = findCircle(imports, [...path, step], sound);
    if (circle.length > 0) return circle;
    sound.add(to);
  }
  return [];
}

const imports = readdirSync(SOURCE, { recursive: true, encoding: 'utf8' })
  .map((file) => file.replaceAll('\\', '/'))
  .filter((file) => file.endsWith('.ts') && !/\.test(-d)?\.ts$|^test\//.test(file))
  .flatMap((file) => importsIn(file, readFileSync(join(SOURCE, file), 'utf8')));

it('the rooms of @qom/devices do not import each other in a circle', () => {
  expect(findCircle(imports)).toEqual([]);
});

it('a circle would be found', () => {
  const back = importsIn('time/probe.ts', "import { Machine } from '../machine/machine.js';");
  expect(findCircle([...imports, ...back])).toContainEqual(back[0]);
});

it('the lower rooms know nothing of the upper ones, but that the owner of a line is a Device', () => {
  const upwards = imports.filter(
    ({ from, to }) => LOWER_ROOMS.includes(roomOf(from)) && !LOWER_ROOMS.includes(roomOf(to)),
  );
  expect(upwards).toEqual([{ from: 'lines/lines.ts', to: 'device/device.ts', typeOnly: true }]);
});

it('every room is on the map', () => {
  const map = readFileSync(join(ROOT, 'docs/architecture.md'), 'utf8');
  const rooms = new Set(imports.map(({ from }) => roomOf(from)).filter((room) => !room.endsWith('.ts')));
  expect([...rooms].filter((room) => !map.includes(`\`${room}/\``))).toEqual([]);
});
