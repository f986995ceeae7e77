import { graphlib, layout } from '@dagrejs/dagre';
import type { Graph } from '../common/model.js';

/** The width of a character in a box, and the most characters that one shows. */
const CHARACTER = 6.7;
const LONGEST = 24;

export interface Point {
  readonly x: number;
  readonly y: number;
}

export interface Box extends Point {
  readonly width: number;
  readonly height: number;
}

/** Where a graph's parts go. The edges are in the graph's order. */
export interface Layout {
  readonly width: number;
  readonly height: number;
  readonly boxes: ReadonlyMap<string, Box>;
  readonly holds: readonly string[];
  readonly wires: readonly string[];
}

/** As much of a name as a box has room for. */
export const fit = (name: string): string =>
  name.length > LONGEST ? `${name.slice(0, LONGEST - 1)}…` : name;

/** A path from one box to another. It bends only between columns, and crosses each where room was kept for it. */
function route(from: Box, to: Box, points: readonly Point[], columns: ReadonlyMap<number, number>): string {
  const side = Math.sign(to.x - from.x);
  const crossings = points.slice(2, -2).filter((_, index) => index % 2 === 0);
  let at: Point = { x: from.x + (side * from.width) / 2, y: from.y };
  let path = `M${at.x} ${at.y}`;
  for (const stop of [...crossings, to]) {
    const reach = (side * (columns.get(stop.x) ?? 0)) / 2;
    const middle = (at.x + stop.x - reach) / 2;
    path += `C${middle} ${at.y} ${middle} ${stop.y} ${stop.x - reach} ${stop.y}`;
    at = { x: stop.x + reach, y: stop.y };
    if (stop !== to) path += `H${at.x}`;
  }
  return path;
}

/** The width of each column, by its middle. */
function columnsOf(boxes: readonly Box[]): Map<number, number> {
  return new Map(boxes.toSorted((a, b) => a.width - b.width).map(({ x, width }) => [x, width]));
}

/** Gives every box the width of its column. */
function align(boxes: readonly Box[], columns: ReadonlyMap<number, number>): Box[] {
  return boxes.map(({ x, y, height }) => ({ x, y, height, width: columns.get(x)! }));
}

/** Lays a machine out from left to right: buses, then their devices, and then where their wires lead. */
export function arrange({ nodes, holds, wires }: Graph): Layout {
  const graph = new graphlib.Graph({ multigraph: true });
  graph.setGraph({
    rankdir: 'LR',
    ranker: 'tight-tree',
    nodesep: 8,
    edgesep: 8,
    ranksep: 44,
    marginx: 14,
    marginy: 12,
  });
  for (const { path, name, type, kind } of nodes) {
    const characters = Math.max(fit(name).length, kind === 'bus' ? 0 : 0.86 * fit(type).length);
    graph.setNode(path, { width: CHARACTER * characters + 20, height: kind === 'bus' ? 24 : 32 });
  }
  holds.forEach(({ from, to }, index) => graph.setEdge(from, to, { weight: 2 }, `hold ${index}`));
  wires.forEach(({ from, to }, index) => graph.setEdge(from, to, {}, `wire ${index}`));
  layout(graph);
  const placed = nodes.map(({ path }) => graph.node(path) as Box);
  const columns = columnsOf(placed);
  const boxes = new Map(align(placed, columns).map((box, index) => [nodes[index].path, box]));
  const pathsOf = (edges: Graph['holds'], kind: string): string[] =>
    edges.map(({ from, to }, index) =>
      route(boxes.get(from)!, boxes.get(to)!, graph.edge(from, to, `${kind} ${index}`).points ?? [], columns),
    );
  const { width = 0, height = 0 } = graph.graph();
  return { width, height, boxes, holds: pathsOf(holds, 'hold'), wires: pathsOf(wires, 'wire') };
}
