import { useSignal } from '@preact/signals';
import type { ComponentChildren } from 'preact';
import { useMemo } from 'preact/hooks';
import type { Graph } from '../common/model.js';
import { arrange, fit, type Box } from './diagram-layout.js';
import { inspect, picture, selected } from './state.js';
import { Button, Scroller } from './widgets.js';

/** A diagram that is fitted to its pane is never drawn smaller than this, so it can still be read. */
const SMALLEST = 0.48;

function Wire({ wire: { from, to, labels, outputs }, path }: { wire: Graph['wires'][number]; path: string }) {
  const levels = outputs.map((id) => picture.levels.value?.[id]);
  const edges = levels.reduce((sum, each) => sum + (each?.edges ?? 0), 0);
  const firstEdges = useMemo(() => edges, []);
  const isHigh = levels.some((each) => each?.level);
  const isNear = from === selected.value || to === selected.value;
  return (
    <g class={['wire', isHigh && 'high', isNear && 'near'].filter(Boolean).join(' ')}>
      <title>{labels.map((label, i) => `${label}: ${levels[i]?.level ? 'high' : 'low'}`).join('\n')}</title>
      <path class="reach" d={path} />
      <path d={path} marker-end="url(#arrow)" />
      {edges !== firstEdges && <path key={edges} class="pulse" d={path} />}
    </g>
  );
}

function Node({ node: { path, name, type, kind }, box }: { node: Graph['nodes'][number]; box: Box }) {
  const { x, y, width, height } = box;
  return (
    <g
      class={`node ${kind}`}
      transform={`translate(${x} ${y})`}
      role="button"
      tabindex={0}
      aria-pressed={path === selected.value}
      onClick={() => inspect(path)}
      onKeyDown={(event) =>
        (event.key === 'Enter' || event.key === ' ') && (event.preventDefault(), inspect(path))
      }
    >
      <title>{`${path} (${type})`}</title>
      <rect
        x={-width / 2}
        y={-height / 2}
        width={width}
        height={height}
        rx={kind === 'bus' ? height / 2 : 6}
      />
      <text y={kind === 'bus' ? 4 : -2}>{fit(name)}</text>
      {kind !== 'bus' && (
        <text class="type" y={10.5}>
          {fit(type)}
        </text>
      )}
    </g>
  );
}

function Drawing({ graph, isFitted }: { graph: Graph; isFitted: boolean }) {
  const { width, height, boxes, holds, wires } = useMemo(() => arrange(graph), [graph]);
  const size = (scale: number) => ({ width: `${scale * width}px`, height: `${scale * height}px` });
  const [least, most] = [size(isFitted ? SMALLEST : 1.2), size(1.2)];
  return (
    <svg
      class="diagram"
      viewBox={`0 0 ${width} ${height}`}
      style={{ minWidth: least.width, minHeight: least.height, maxWidth: most.width, maxHeight: most.height }}
      role="group"
      aria-label="Buses, devices and wires"
    >
      <marker
        id="arrow"
        viewBox="0 0 6 6"
        refX="6"
        refY="3"
        markerWidth="7"
        markerHeight="7"
        markerUnits="userSpaceOnUse"
        orient="auto"
      >
        <path d="M0 0l6 3-6 3z" />
      </marker>
      {holds.map((path, index) => (
        <path key={index} class="hold" d={path} />
      ))}
      {graph.wires.map((wire, index) => (
        <Wire key={`${wire.from} ${wire.to}`} wire={wire} path={wires[index]} />
      ))}
      {graph.nodes.map((node) => (
        <Node key={node.path} node={node} box={boxes.get(node.path)!} />
      ))}
    </svg>
  );
}

/** The buses, the devices on them, and the wires with their levels. */
export function Diagram(): ComponentChildren {
  const graph = picture.graph.value;
  const isFitted = useSignal(true);
  if (!graph) return null;
  if (graph.nodes.length === 0) return <p class="empty">This board has no devices.</p>;
  return (
    <>
      <Scroller label="The diagram">
        <Drawing graph={graph} isFitted={isFitted.value} />
      </Scroller>
      <div class="legend">
        <span class="key-hold">holds</span>
        <span class="key-low">low wire</span>
        <span class="key-high">high wire</span>
        <Button
          label="Enlarge"
          pressed={!isFitted.value}
          onClick={() => (isFitted.value = !isFitted.value)}
        />
      </div>
    </>
  );
}
