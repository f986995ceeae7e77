import type { ComponentChildren } from 'preact';
import { formatDuration, formatTime, shortPath } from '../common/format.js';
import { LIMITS, WAVE_COLUMNS } from '../common/limits.js';
import type { Waves } from '../common/model.js';
import { notice, picture, waveLines, waveWindow } from './state.js';
import { Button, Lamp, LineLink, Scroller } from './widgets.js';

const SPANS = [1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 5e9, 2e10, 6e10];
const [HIGH, LOW, HEIGHT] = [6, 26, 32];

/** Adds a line to the waveform, or takes it out. */
export function toggleLine(id: string): void {
  const others = waveLines.value.filter((each) => each !== id);
  if (others.length < waveLines.value.length) waveLines.value = others;
  else if (others.length < LIMITS.waveLines) waveLines.value = [...others, id];
  else notice.value = { text: `The waveform draws up to ${LIMITS.waveLines} lines. Remove one first.` };
}

function Wave({ id, columns }: { id: string; columns: string }) {
  let [stroke, fill] = ['', ''];
  for (const { 0: run, index: from } of columns.matchAll(/0+|1+|x/g)) {
    const to = from + run.length;
    if (run === 'x') stroke += `M${from + 0.5} ${HIGH}V${LOW}`;
    else stroke += `M${from - 0.5} ${run[0] === '1' ? HIGH : LOW}H${to + 0.5}`;
    if (run[0] === '1') fill += `M${from - 0.5} ${HIGH}H${to + 0.5}V${LOW}H${from - 0.5}z`;
  }
  const label = `${shortPath(id)} changes in ${columns.split('x').length - 1} places`;
  return (
    <svg
      class="wave"
      viewBox={`0 0 ${WAVE_COLUMNS} ${HEIGHT}`}
      preserveAspectRatio="none"
      role="img"
      aria-label={label}
    >
      <path class="wave-fill" d={fill} />
      <path class="wave-stroke" d={stroke} />
    </svg>
  );
}

function Rows({ waves: { start, end, rows } }: { waves: Waves }) {
  if (rows.length === 0) return <p class="empty">Add a line above, or with its button in the inspector.</p>;
  const decimals = Math.max(1, Math.min(9, 11 - Math.floor(Math.log10(end - start))));
  return (
    <div class="waves">
      <div class="axis mono muted">
        {[start, (start + end) / 2, end].map((time, index) => (
          <span key={index}>{formatTime(time, decimals)} s</span>
        ))}
      </div>
      {rows.map(({ id, level, columns }) => (
        <div key={id} class="wave-row">
          <div class="wave-label">
            <Lamp level={level} />
            <LineLink id={id} />
            <Button
              icon="close"
              label={`Remove ${shortPath(id)}`}
              terse="always"
              onClick={() => toggleLine(id)}
            />
          </div>
          <Wave id={id} columns={columns} />
        </div>
      ))}
    </div>
  );
}

function LineChoice() {
  function onChange({ currentTarget }: { currentTarget: HTMLInputElement }) {
    const id = picture.lineIds.value?.find((each) => shortPath(each) === currentTarget.value);
    if (!id) return;
    if (!waveLines.value.includes(id)) toggleLine(id);
    currentTarget.value = '';
  }
  return (
    <>
      <input
        type="search"
        list="line-ids"
        aria-label="Add a line"
        placeholder="Add a line…"
        onChange={onChange}
      />
      <datalist id="line-ids">
        {picture.lineIds.value?.map((id) => (
          <option key={id} value={shortPath(id)} />
        ))}
      </datalist>
    </>
  );
}

/** The levels of chosen lines over virtual time. */
export function Waveform(): ComponentChildren {
  const waves = picture.waves.value;
  const { span, centre } = waveWindow.value;
  const goTo = (time: number | undefined) => () => (waveWindow.value = { span, centre: time });
  return (
    <>
      <div class="controls">
        <LineChoice />
        <select
          aria-label="Time across the waveform"
          value={span}
          onChange={({ currentTarget }) => (waveWindow.value = { span: Number(currentTarget.value), centre })}
        >
          {SPANS.map((each) => (
            <option key={each} value={each}>
              {formatDuration(each)}
            </option>
          ))}
        </select>
        <div class="joined" role="group" aria-label="Move in time">
          <Button
            label="Earlier edge"
            disabled={waves?.previous === undefined}
            onClick={goTo(waves?.previous)}
          />
          <Button label="Later edge" disabled={waves?.next === undefined} onClick={goTo(waves?.next)} />
          <Button label="Live" pressed={centre === undefined} onClick={goTo(undefined)} />
        </div>
      </div>
      <Scroller label="The waveform">{waves && <Rows waves={waves} />}</Scroller>
    </>
  );
}
