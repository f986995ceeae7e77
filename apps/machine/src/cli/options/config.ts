import { QomError, suggest } from '@qom/kernel';
import { encodingOf } from '@qom/monitor';
import { Option } from './option.js';
import { OPTIONS, type OptionName } from './table.js';

/** The most bytes that a config file may have. */
export const MAX_CONFIG_SIZE = 2 ** 20;

/** The option that each kind of section stands for. */
const SECTIONS: ReadonlyMap<string, OptionName> = new Map(
  [...OPTIONS].flatMap(([name, { section }]) => (section ? [[section, name]] : [])),
);

const HEADER = /^\[\s*([\w-]+)\s*(?:"([^"]*)"\s*)?]\s*(?:#.*)?$/s;
const SETTING = /^([\w.-]+)\s*=\s*"([^"]*)"\s*(?:#.*)?$/s;
const LINE_END = /\r\n|\r|\n/;

const badConfig = (file: string, line: number, message: string): QomError =>
  new QomError('bad-config', `${file}:${line}: ${message}`);

function complaint(line: string): string {
  const shown = JSON.stringify(line.length > 60 ? `${line.slice(0, 60)}...` : line);
  if (line.startsWith('[')) return `${shown} is not a section. One looks like [device "com2"].`;
  if (line.includes('='))
    return `${shown} is not a setting. A value goes in straight double quotes: key = "value".`;
  return `${shown} is not a section, a setting or a comment.`;
}

interface Section {
  readonly name: OptionName;
  readonly line: number;
  readonly values: Map<string, string>;
  readonly lines: Map<string, number>;
}

function beginSection(kind: string, id: string | undefined, line: number): Section {
  const name = SECTIONS.get(kind);
  if (!name) throw new Error(`There is no section '${kind}'.${suggest(kind, SECTIONS.keys())}`);
  return { name, line, values: new Map(id === undefined ? [] : [['id', id]]), lines: new Map() };
}

function addSetting(section: Section | undefined, key: string, value: string, line: number): void {
  if (!section) throw new Error(`'${key}' comes before any section.`);
  if (section.values.has(key))
    throw new Error(`'${key}' is set already, on line ${section.lines.get(key) ?? section.line}.`);
  if (value.includes('\ufffd'))
    throw new Error(`The value of '${key}' is not UTF-8 or UTF-16. Save the file as UTF-8.`);
  section.values.set(key, value);
  section.lines.set(key, line);
}

/** Reads QEMU's config format, in UTF-8 or UTF-16, as the options that it stands for. */
export function parseConfig(bytes: Uint8Array, file: string): Option[] {
  const sections: Section[] = [];
  const lines = new TextDecoder(encodingOf(bytes)).decode(bytes).split(LINE_END);
  lines.forEach((raw, index) => {
    const line = raw.trim();
    if (line === '' || line.startsWith('#')) return;
    const [header, setting] = [HEADER.exec(line), SETTING.exec(line)];
    try {
      if (header) sections.push(beginSection(header[1], header[2], index + 1));
      else if (setting) addSetting(sections.at(-1), setting[1], setting[2], index + 1);
      else throw new Error(complaint(line));
    } catch (error) {
      throw badConfig(file, index + 1, (error as Error).message);
    }
  });
  return sections.map(({ name, ...section }) => new Option(name, '', { file, ...section }));
}
