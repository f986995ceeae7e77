import type { Workspace } from '../memory/workspace.js';
import { writeDispatcher } from './dispatcher.js';
import { Emitter } from './emitter.js';
import { writeRegion } from './flow.js';
import type { Abilities } from './instruction.js';
import { ModuleWriter, type Routine } from './module.js';
import { type Block, indexOf, lengthOf, pageOf } from './region.js';

/** A door is 16 bits. */
const MAX_REGIONS = 0x7fff;
/** Roughly what an engine needs for a module, for a function, and for each byte of code once it is compiled twice. */
const [MODULE_COST, REGION_COST, BYTE_COST] = [48 * 1024, 1024, 6];
/** The most code in one module. A browser's main thread may refuse more. */
const MAX_MODULE = 1 << 20;

/** A translated region. */
export interface Region {
  /** Its index into the code cache. */
  readonly entry: number;
  /** How many instructions it has. */
  readonly length: number;
  /** How often it has been found busy. Above 0, it is wide. */
  level: number;
  /** The starts of the pages that it has code from. */
  readonly pages: ReadonlySet<number>;
  /** How often it has stopped for no good reason, and how often it has been found running. */
  doubts: number;
  samples: number;
}

/** What is made when code is first translated. */
interface Tools {
  readonly emitter: Emitter;
  readonly writer: ModuleWriter;
  readonly table: WebAssembly.Table;
}

/** Compiles regions, keeps them within a limit, and closes their doors when their code changes. */
export class Library {
  /** The memory that the regions may take, and that they are thought to. */
  limit = 0;
  size = 0;
  /** Runs regions, from pc on. It is there once a door is open. */
  dispatch!: Routine;
  /** A region's number is one more than its index. */
  private regions: Region[] = [];
  private unpublished: Region[] = [];
  /** The regions that have code from each page. */
  private readonly users = new Map<number, Region[]>();
  private tools: Tools | undefined;

  /** Translated code calls `compute` with an instruction that it leaves to the interpreter's code. */
  constructor(
    private readonly workspace: Workspace,
    private readonly compute: Routine,
  ) {}

  get count(): number {
    return this.regions.length;
  }

  /** The region with this number, if its door still leads to it. */
  openRegion(number: number): Region | undefined {
    const region = this.regions[number - 1];
    return region && this.workspace.doors[region.entry >> 1] === number ? region : undefined;
  }

  openRegions(): Region[] {
    return this.regions.filter((_, index) => this.openRegion(index + 1));
  }

  /** Writes a region into the next module, and returns whether there is room for more. */
  add(blocks: readonly Block[], level: number, abilities: Abilities): boolean {
    const { emitter, writer } = (this.tools ??= this.makeTools());
    const entry = blocks[0].place;
    const pages = new Set(blocks.map(({ place }) => pageOf(indexOf(place))));
    writeRegion(emitter, blocks, abilities);
    writer.add(emitter);
    this.unpublished.push({ entry, length: lengthOf(blocks), level, pages, doubts: 0, samples: 0 });
    return writer.size < MAX_MODULE && costOf(writer) < this.limit / 4;
  }

  /** Compiles that module, and opens its regions' doors. It throws if the host refuses. */
  publish(): void {
    const { unpublished, workspace } = this;
    if (unpublished.length === 0) return;
    const { writer, table } = this.tools!;
    this.unpublished = [];
    if (this.size + costOf(writer) > this.limit || this.count + unpublished.length > MAX_REGIONS)
      this.discard();
    this.size += costOf(writer);
    const routines = writer.instantiate({
      memory: workspace.memory as WebAssembly.Memory,
      call: this.compute,
    });
    while (table.length <= this.count + unpublished.length) table.grow(table.length);
    for (const [index, region] of unpublished.entries()) {
      table.set(this.regions.push(region), routines[index]);
      workspace.doors[region.entry >> 1] = this.count;
      for (const start of region.pages) {
        if (!this.users.get(start)?.push(region)) this.users.set(start, [region]);
      }
    }
  }

  /** Whether any region has code from a page. */
  uses(start: number): boolean {
    return this.users.has(start);
  }

  /** Follows the loss of a page of decoded code. */
  forgetPage(start: number): void {
    for (const region of this.users.get(start) ?? []) this.close(region);
    this.users.delete(start);
  }

  /** Drops every region. */
  discard(): void {
    for (const [index, region] of this.regions.entries()) {
      this.close(region);
      this.tools!.table.set(index + 1, null);
    }
    this.regions = [];
    this.users.clear();
    this.size = 0;
  }

  private close(region: Region): void {
    const { doors } = this.workspace;
    if (this.regions[doors[region.entry >> 1] - 1] === region) doors[region.entry >> 1] = 0;
  }

  private makeTools(): Tools {
    const { workspace } = this;
    const emitter = new Emitter(workspace);
    const writer = new ModuleWriter();
    const table = new WebAssembly.Table({ element: 'anyfunc', initial: 64 });
    writeDispatcher(emitter, workspace);
    writer.add(emitter);
    // Only this module has the table: V8 keeps a copy of it for each that does.
    [this.dispatch] = writer.instantiate({ memory: workspace.memory as WebAssembly.Memory, table });
    return { emitter, writer, table };
  }
}

const costOf = ({ count, size }: ModuleWriter): number =>
  MODULE_COST + REGION_COST * count + BYTE_COST * size;
