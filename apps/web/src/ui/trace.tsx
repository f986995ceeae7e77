import { useSignal } from '@preact/signals';
import type { ComponentChildren } from 'preact';
import { formatTime } from '../common/format.js';
import { LIMITS } from '../common/limits.js';
import type { TraceKind, TraceRow } from '../common/model.js';
import { attempt, call } from './machine.js';
import { picture, traceFilter } from './state.js';
import { Button, PathLink, Scroller } from './widgets.js';

const KINDS: Record<TraceKind, string> = {
  access: 'Accesses',
  line: 'Lines',
  reset: 'Resets',
  error: 'Guest errors',
};

function Rows({ rows }: { rows: readonly TraceRow[] }) {
  if (rows.length === 0)
    return <p class="empty">No event matches yet. Type in the console, or change the filter.</p>;
  return (
    <table class="trace">
      <caption>The newest {LIMITS.traceShown} events that match</caption>
      <thead>
        <tr>
          <th class="roomy">Time (s)</th>
          <th>Device</th>
          <th>Event</th>
        </tr>
      </thead>
      <tbody>
        {rows.map(({ id, kind, time, path, text, count }) => (
          <tr key={id} class={kind}>
            <td class="mono muted roomy">{formatTime(time, 9)}</td>
            <td>
              <PathLink path={path} />
            </td>
            <td class="mono event">
              {text}
              {count > 1 && <span class="muted"> ×{count}</span>}
            </td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

/** Accesses, line changes, reset phases and guest errors, as they happen. */
export function Trace(): ComponentChildren {
  const filter = traceFilter.value;
  const held = useSignal<readonly TraceRow[]>();
  function toggle(kind: TraceKind) {
    const others = filter.kinds.filter((each) => each !== kind);
    traceFilter.value = { ...filter, kinds: filter.kinds.includes(kind) ? others : [...others, kind] };
    held.value = undefined;
  }
  function search(text: string) {
    traceFilter.value = { ...filter, text };
    held.value = undefined;
  }
  return (
    <>
      <div class="controls">
        <input
          type="search"
          aria-label="Filter the trace"
          placeholder="Filter: uart write"
          value={filter.text}
          onInput={({ currentTarget }) => search(currentTarget.value)}
        />
        <div class="joined">
          <Button
            label="Hold"
            hint="Keep these rows on view while the machine runs on"
            pressed={held.value !== undefined}
            onClick={() => (held.value = held.value ? undefined : picture.trace.value)}
          />
          <Button label="Clear" onClick={() => ((held.value = undefined), attempt(call('clearTrace')))} />
        </div>
        <div class="joined" role="group" aria-label="Kinds of event">
          {(Object.keys(KINDS) as TraceKind[]).map((kind) => (
            <Button
              key={kind}
              label={KINDS[kind]}
              pressed={filter.kinds.includes(kind)}
              onClick={() => toggle(kind)}
            />
          ))}
        </div>
      </div>
      <Scroller label="The trace" follows>
        <Rows rows={held.value ?? picture.trace.value ?? []} />
      </Scroller>
    </>
  );
}
