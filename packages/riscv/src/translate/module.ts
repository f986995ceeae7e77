import { Bytes, type Code, Type, W } from './wasm.js';

/** Every function here, imported or not, takes and gives a 32-bit integer. */
export type Routine = (argument: number) => number;

/** What a module may import. Its one imported function has the index 0. */
export interface Imports {
  readonly memory: WebAssembly.Memory;
  readonly table?: WebAssembly.Table;
  readonly call?: Routine;
}

// prettier-ignore
const enum Section { Type = 1, Import, Function, Export = 7, Code = 10 }
// prettier-ignore
const enum Kind { Function, Table, Memory }

const HEADER = [0, 0x61, 0x73, 0x6d, 1, 0, 0, 0];
const SIGNATURE = [0x60, 1, Type.I32, 1, Type.I32];
const FUNCREF = 0x70;
/** A table or a memory of any size. */
const ANY_SIZE = [0, 0];
const DESCRIPTIONS: Readonly<Record<keyof Imports, number[]>> = {
  memory: [Kind.Memory, ...ANY_SIZE],
  table: [Kind.Table, FUNCREF, ...ANY_SIZE],
  call: [Kind.Function, 0],
};

function name(bytes: Bytes, text: string): Bytes {
  bytes.unsigned(text.length);
  for (let index = 0; index < text.length; index++) bytes.op(text.charCodeAt(index));
  return bytes;
}

/** Gathers function bodies, and makes a module of them. */
export class ModuleWriter {
  /** How many functions have been added. */
  count = 0;
  private readonly bodies = new Bytes();
  private readonly part = new Bytes();
  private readonly whole = new Bytes();

  /** The bytes of their code. */
  get size(): number {
    return this.bodies.length;
  }

  add(code: Code): void {
    const { part } = this;
    part.length = 0;
    part.unsigned(code.locals.length);
    for (const type of code.locals) part.op(1).op(type);
    this.bodies.unsigned(part.length + code.length + 1);
    this.bodies.append(part.written).append(code.written).op(W.End);
    this.count++;
  }

  /** Compiles the functions and gives them in order. The writer is then empty, even if the host refuses. */
  instantiate(imports: Imports): Routine[] {
    const { count, whole } = this;
    const imported = Object.keys(imports) as (keyof Imports)[];
    whole.length = 0;
    whole.append(HEADER);
    this.section(Section.Type, 1, (part) => part.append(SIGNATURE));
    this.section(Section.Import, imported.length, (part, index) =>
      name(name(part, ''), imported[index]).append(DESCRIPTIONS[imported[index]]),
    );
    this.section(Section.Function, count, (part) => part.op(0));
    this.section(Section.Export, count, (part, index) =>
      name(part, String(index))
        .op(Kind.Function)
        .unsigned(index + (imports.call ? 1 : 0)),
    );
    this.section(Section.Code, count, (part, index) => index === 0 && part.append(this.bodies.written));
    this.count = this.bodies.length = 0;
    const module = new WebAssembly.Module(whole.written as BufferSource);
    return Object.values(new WebAssembly.Instance(module, { '': { ...imports } }).exports) as Routine[];
  }

  private section(id: Section, count: number, item: (part: Bytes, index: number) => void): void {
    const { part } = this;
    part.length = 0;
    part.unsigned(count);
    for (let index = 0; index < count; index++) item(part, index);
    this.whole.op(id).unsigned(part.length).append(part.written);
  }
}
