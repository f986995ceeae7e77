import type { ComponentChildren } from 'preact';
import { formatSize, hex } from '../common/format.js';
import type { SpaceMap } from '../common/model.js';
import { picture, selected } from './state.js';
import { PathLink, Scroller } from './widgets.js';

const KINDS = { ram: 'RAM', rom: 'ROM', io: 'I/O' };

function Space({ space: { name, digits, rows } }: { space: SpaceMap }) {
  const widest = Math.log2(Math.max(...rows.map(({ size }) => size))) + 1;
  return (
    <table class="memory">
      <caption>The address space '{name}'</caption>
      <thead>
        <tr>
          <th>Start</th>
          <th class="roomy">End</th>
          <th>Size</th>
          <th class="roomy">Kind</th>
          <th>Owner</th>
          <th class="roomy">Region</th>
        </tr>
      </thead>
      <tbody>
        {rows.map(({ start, size, kind, owner, name }) => (
          <tr key={start} class={owner === selected.value ? 'chosen' : undefined}>
            <td class="mono">{hex(start, digits)}</td>
            <td class="mono muted roomy">{hex(start + (size - 1), digits)}</td>
            <td class={`size ${kind}`} style={{ '--share': `${(100 * (Math.log2(size) + 1)) / widest}%` }}>
              {formatSize(size)}
            </td>
            <td class="roomy">{KINDS[kind]}</td>
            <td>{owner && <PathLink path={owner} />}</td>
            <td class="mono muted roomy">{name}</td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

/** What answers at each address. */
export function MemoryMap(): ComponentChildren {
  const spaces = picture.memory.value;
  return (
    <Scroller label="The memory map">
      {spaces?.map((space) => (
        <Space key={space.name} space={space} />
      ))}
      {spaces?.length === 0 && <p class="empty">Nothing is mapped.</p>}
    </Scroller>
  );
}
