import type { ComponentChildren } from 'preact';
import { LIMITS } from '../common/limits.js';
import type { Detail, LineReading, Reading } from '../common/model.js';
import { Property } from './properties.js';
import { Register } from './registers.js';
import { picture, waveLines } from './state.js';
import { toggleLine } from './waveform.js';
import { Button, Flash, Lamp, LineLink, PathLink, Scroller } from './widgets.js';

interface SectionProps<T> {
  title: string;
  items: readonly T[];
  class?: string;
  children(item: T, index: number): ComponentChildren;
}

function Section<T>({ title, items, class: name, children }: SectionProps<T>) {
  if (items.length === 0) return null;
  return (
    <details open>
      <summary>{title}</summary>
      <ul class={name}>{items.map(children)}</ul>
    </details>
  );
}

function reading({ name, value, description }: Reading, flashes: boolean = true) {
  return (
    <li key={name} class="reading">
      <span class="name">{name}</span>
      <span class="value">
        {flashes && <Flash token={value} />}
        {value}
      </span>
      {description && <span class="description">{description}</span>}
    </li>
  );
}

function Line({ line: { id, label, direction, description, level, peers } }: { line: LineReading }) {
  const isOutput = direction === 'output';
  return (
    <li class="reading line">
      <span class="name">
        <Lamp level={level} /> {label} <span class="type">{direction}</span>
      </span>
      <span class="value">
        {peers.map((peer) => (
          <span key={peer}>
            {isOutput ? '→' : '←'} <LineLink id={peer} />
          </span>
        ))}
      </span>
      <Button
        icon="wave"
        label={`Draw ${label} in the waveform`}
        terse="always"
        pressed={waveLines.value.includes(id)}
        onClick={() => toggleLine(id)}
      />
      <span class="description">{description}</span>
    </li>
  );
}

function Details({ detail }: { detail: Detail }) {
  const { path, properties } = detail;
  const property = (each: (typeof properties)[number]) => (
    <Property key={each.name} path={path} property={each} />
  );
  return (
    <>
      <div class="identity">
        <h3>{path}</h3>
        <p>{detail.description}</p>
        <p class="lineage" title="Its type, and that type's bases">
          <strong>{detail.lineage[0]}</strong>
          {detail.lineage.slice(1).map((name) => ` ‹ ${name}`)}
        </p>
      </div>
      <Section title="Writable properties" items={properties.filter(({ writable }) => writable)}>
        {property}
      </Section>
      <Section title="CPU registers" items={detail.cpuRegisters} class="cpu-registers">
        {(each) => reading(each)}
      </Section>
      <Section title="Registers" items={detail.registers}>
        {(register) => (
          <li key={register.name}>
            <Register register={register} />
          </li>
        )}
      </Section>
      <Section title="Lines" items={detail.lines}>
        {(line, index) => (
          <Line
            key={line.id}
            line={
              line.description === detail.lines[index - 1]?.description ? { ...line, description: '' } : line
            }
          />
        )}
      </Section>
      <Section title="State" items={detail.state}>
        {(each) => reading(each)}
      </Section>
      <Section title="Timers" items={detail.timers}>
        {(each) => reading(each, false)}
      </Section>
      <Section title="Properties" items={properties.filter(({ writable }) => !writable)}>
        {property}
      </Section>
      <Section title="Regions" items={detail.regions}>
        {(each) => reading(each)}
      </Section>
      <Section title="Parts" items={detail.parts}>
        {(part) => (
          <li key={part.path} class="reading">
            <span class="name">
              <PathLink path={part.path} text={part.name} /> <span class="type">{part.type}</span>
            </span>
          </li>
        )}
      </Section>
      {detail.omitted > 0 && (
        <p class="empty">
          {detail.omitted} more are not shown: registers past an array's first {LIMITS.items}, and idle lines
          of long arrays.
        </p>
      )}
    </>
  );
}

/** All that the selected object declares, live. */
export function Inspector(): ComponentChildren {
  const detail = picture.detail.value;
  return (
    <section class="pane inspector" aria-labelledby="inspector-title">
      <h2 class="pane-title" id="inspector-title">
        Inspector
      </h2>
      <Scroller key={detail?.path} label="The selected object">
        {detail ? (
          <Details detail={detail} />
        ) : (
          <p class="empty">Choose an object in the tree or the diagram.</p>
        )}
      </Scroller>
    </section>
  );
}
