// All that the page knows of a machine. It is plain data, which the worker reads by introspection.
import type { FieldAccess, MachineStatus } from '@qom/devices';

/** The user's module, as JavaScript with the lines of its TypeScript. */
export interface Plugin {
  readonly code: string;
  /** Its device's properties, as they would follow `-device TYPE,`. */
  readonly options: string;
}

/** What a machine is built from. Each member stands for an option of the command. */
export interface Setup {
  readonly board: string;
  /** A board file, which takes the place of `board`, and the files that it names. */
  readonly boardFiles?: readonly File[];
  /** The board's properties, as they would follow `-M BOARD,`. */
  readonly options?: string;
  /** One `-device` on each line. */
  readonly devices?: string;
  readonly bios?: File;
  readonly kernel?: File;
  readonly initrd?: File;
  readonly append?: string;
  readonly disk?: File;
  readonly plugin?: Plugin;
}

/** An error, and the line of the user's module that it came from. */
export interface Problem {
  readonly message: string;
  readonly line?: number;
}

export interface Board {
  readonly name: string;
  readonly description: string;
}

/** What is fixed once a machine is built. */
export interface Started {
  readonly setup: Setup;
  readonly boards: readonly Board[];
  /** The path of the object to show first: the user's device, if there is one. */
  readonly featured: string;
  /** The lines to draw first. */
  readonly lines: readonly string[];
  readonly hasConsole: boolean;
  readonly hasCpu: boolean;
}

export interface Status {
  readonly state: MachineStatus;
  readonly time: number;
  /** The first CPU's next instruction, while it stands still. */
  readonly pc?: string;
  readonly guestErrors: number;
}

/** An object. They are listed in the order of the tree. */
export interface TreeNode {
  readonly path: string;
  readonly name: string;
  readonly type: string;
  readonly kind: 'device' | 'bus' | 'other';
  readonly depth: number;
  readonly hasChildren: boolean;
}

/** A described value, as text. */
export interface Reading {
  readonly name: string;
  readonly value: string;
  readonly description?: string;
}

export interface PropertyReading extends Reading {
  readonly type: string;
  readonly writable: boolean;
  /** All the values that it takes, if they are few. */
  readonly choices?: readonly string[];
  /** The path that a link leads to. */
  readonly target?: string;
}

/** A run of a register's bits. One that no field covers has no name. */
export interface BitField {
  readonly name?: string;
  readonly bit: number;
  readonly width: number;
  readonly access?: FieldAccess;
  readonly description?: string;
  readonly value: string;
  /** How often it has been seen to change, also there and back between two frames. */
  readonly changes: number;
}

export interface RegisterReading extends Reading {
  readonly offset?: number;
  /** From the highest bit down. */
  readonly fields: readonly BitField[];
}

export interface LineReading {
  /** Its device's path, a slash and its label. */
  readonly id: string;
  readonly label: string;
  readonly direction: 'input' | 'output';
  readonly description: string;
  readonly level: boolean;
  /** The ids of the lines that it is wired to. */
  readonly peers: readonly string[];
}

/** One object, as it is now. */
export interface Detail {
  readonly path: string;
  readonly name: string;
  /** Its type, and that type's bases. */
  readonly lineage: readonly string[];
  readonly description: string;
  readonly registers: readonly RegisterReading[];
  readonly cpuRegisters: readonly Reading[];
  readonly properties: readonly PropertyReading[];
  readonly state: readonly Reading[];
  readonly lines: readonly LineReading[];
  readonly timers: readonly Reading[];
  readonly regions: readonly Reading[];
  /** Its children and, for a bus, the devices on it. */
  readonly parts: readonly Pick<TreeNode, 'path' | 'name' | 'type'>[];
  /** How many items of long arrays of registers and lines are left out. */
  readonly omitted: number;
}

export interface MapRow {
  readonly start: number;
  readonly size: number;
  readonly name: string;
  readonly kind: 'ram' | 'rom' | 'io';
  readonly owner?: string;
}

export interface SpaceMap {
  readonly name: string;
  readonly digits: number;
  readonly rows: readonly MapRow[];
}

/** The devices and buses, and what joins them. */
export interface Graph {
  readonly nodes: readonly Pick<TreeNode, 'path' | 'name' | 'type' | 'kind'>[];
  /** A bus or a device, and what it holds. */
  readonly holds: readonly { readonly from: string; readonly to: string }[];
  /** All the wires from one device to another, with the ids of their outputs. */
  readonly wires: readonly {
    readonly from: string;
    readonly to: string;
    readonly labels: readonly string[];
    readonly outputs: readonly string[];
  }[];
}

/** A line's level, and how often it has changed. */
export type Levels = Readonly<Record<string, { readonly level: boolean; readonly edges: number }>>;

export interface WaveWindow {
  readonly span: number;
  /** The time in its middle. Without one, it ends now. */
  readonly centre?: number;
}

export interface Waves {
  readonly start: number;
  readonly end: number;
  /** The nearest edges on each side of the window's middle, or the last edge if it ends now. */
  readonly previous?: number;
  readonly next?: number;
  /** A column is `0`, `1`, `x` where the level changes, or a space where it is not known. */
  readonly rows: readonly { readonly id: string; readonly level: boolean; readonly columns: string }[];
}

export type TraceKind = 'access' | 'line' | 'reset' | 'error';

export interface TraceFilter {
  readonly kinds: readonly TraceKind[];
  /** Words that must all be in an event's path or text. */
  readonly text: string;
}

export interface TraceRow {
  readonly id: number;
  readonly kind: TraceKind;
  readonly time: number;
  readonly path: string;
  readonly text: string;
  /** How often it happened in a row. */
  readonly count: number;
}

export interface Change {
  readonly name: string;
  readonly from: string;
  readonly to: string;
}

export interface ResetStep {
  readonly phase: 'enter' | 'hold' | 'exit';
  readonly path: string;
  readonly changes: readonly Change[];
}

export interface ResetRecord {
  readonly id: number;
  readonly kind: string;
  readonly time: number;
  readonly byGuest: boolean;
  readonly steps: readonly ResetStep[];
}

export type ViewName = 'diagram' | 'editor' | 'memory' | 'waveform' | 'trace' | 'reset';

/** What the page is looking at. */
export interface Focus {
  readonly selected: string;
  readonly view: ViewName;
  readonly lines: readonly string[];
  readonly window: WaveWindow;
  readonly filter: TraceFilter;
}

/** What it sees. A frame holds only the members that are on view and have changed. */
export interface Picture {
  status: Status;
  tree: readonly TreeNode[];
  detail: Detail | undefined;
  memory: readonly SpaceMap[];
  graph: Graph;
  levels: Levels;
  /** The ids of the lines that the waveform can draw. */
  lineIds: readonly string[];
  waves: Waves;
  trace: readonly TraceRow[];
  reset: ResetRecord | undefined;
}

/** What the worker says unasked. */
export type News =
  | { readonly type: 'console'; readonly bytes: Uint8Array }
  | { readonly type: 'monitor'; readonly text: string }
  | { readonly type: 'file'; readonly name: string; readonly contents: Blob }
  | { readonly type: 'problem'; readonly problem: Problem };
