import type { DeviceSchema } from '@qom/devices';

const code = (value: unknown): string =>
  value === undefined ? '' : `\`${typeof value === 'string' ? value : JSON.stringify(value)}\``;
const text = (value: string): string => value.replace(/[\\|*_<>[\]]/g, '\\$&');
const link = (name: string): string => `[${code(name)}](#${name.toLowerCase().replaceAll('.', '')})`;

function table(headings: string[], rows: string[][]): string[] {
  if (rows.length === 0) return [];
  return [
    [headings, headings.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n'),
  ];
}

/** The members that a type adds to its parent's, or changes. */
function own<T>(members: readonly T[], inherited: readonly T[] = []): T[] {
  const known = new Set(inherited.map((member) => JSON.stringify(member)));
  return members.filter((member) => !known.has(JSON.stringify(member)));
}

function summary(type: DeviceSchema): string {
  const facts = [
    text(type.description),
    type.kind === 'interface' ? 'An interface' : type.abstract && 'Abstract',
    type.parent && `Extends ${link(type.parent)}`,
    type.interfaces.length > 0 && `Implements ${type.interfaces.map(link).join(', ')}`,
    type.bus && `Its bus is ${link(type.bus)}`,
    type['user-creatable'] && 'Users can create it',
  ];
  return `${facts.filter(Boolean).join('. ')}.`;
}

function section(type: DeviceSchema, parent: DeviceSchema | undefined): string[] {
  const properties = own(type.properties, parent?.properties).map((each) => [
    code(each.name),
    each.values?.map(code).join(', ') ?? code(each.type),
    each.required ? 'Required' : code(each.default),
    each.access,
    text(each.description),
  ]);
  const state = own(type.state, parent?.state).map((each) => [
    code(each.name),
    `${code(each.type)} ${each.kind}`,
    typeof each.reset === 'object' ? '' : code(each.reset),
    text(each.description) + (each.survives ? ` (survives ${each.survives} reset)` : ''),
  ]);
  const parts = [
    ...own(type.families, parent?.families).map((each) => [each.name, code(each.type), each.description]),
    ...own(type.regions, parent?.regions).map((each) => [
      each.name,
      `${each.kind} region, size ${code(each.size)}`,
      each.description,
    ]),
    ...own(type.lines, parent?.lines).map((each) => [
      each.count ? `${each.name}[${each.count}]` : each.name,
      each.direction,
      each.description,
    ]),
    ...own(type.timers, parent?.timers).map((each) => [each.name, 'timer', each.description]),
  ].map(([name, kind, description]) => [code(name), kind, text(description)]);
  return [
    `### ${code(type.name)}`,
    summary(type),
    ...table(['Property', 'Type', 'Default', 'Access', 'Meaning'], properties),
    ...table(['Part', 'Kind', 'Meaning'], parts),
    ...table(['State', 'Type', 'Reset', 'Meaning'], state),
  ];
}

const INTRODUCTION = `# Device reference

Every built-in type, as \`query-qom-schema\` describes it. A type also has the members of the one that it extends.
\`pnpm docs:devices\` generates this page, and a test fails when it is out of date.`;

/** The page docs/device-reference.md. */
export function deviceReference(schema: readonly DeviceSchema[]): string {
  const byName = new Map(schema.map((type) => [type.name, type]));
  const isA = (type: DeviceSchema | undefined, base: string): boolean =>
    !!type && (type.name === base || isA(byName.get(type.parent ?? ''), base));
  const groupOf = (type: DeviceSchema): string => {
    if (type.abstract) return 'Bases and interfaces';
    return isA(type, 'machine') ? 'Boards' : isA(type, 'device') ? 'Devices' : 'Other objects';
  };
  const sorted = schema.toSorted((a, b) => (a.name.toLowerCase() < b.name.toLowerCase() ? -1 : 1));
  const groups = ['Boards', 'Devices', 'Other objects', 'Bases and interfaces'].flatMap((group) => {
    const types = sorted.filter((type) => groupOf(type) === group);
    const contents = types.map(({ name }) => link(name)).join(' · ');
    return [
      `## ${group}`,
      contents,
      ...types.flatMap((type) => section(type, byName.get(type.parent ?? ''))),
    ];
  });
  return `${[INTRODUCTION, ...groups].join('\n\n')}\n`;
}
