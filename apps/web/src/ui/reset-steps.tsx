import { useSignal } from '@preact/signals';
import type { ComponentChildren } from 'preact';
import { formatTime } from '../common/format.js';
import type { ResetStep } from '../common/model.js';
import { attempt, call } from './machine.js';
import { picture } from './state.js';
import { Button, PathLink, Scroller } from './widgets.js';

const PHASES: Record<ResetStep['phase'], readonly [title: string, about: string]> = {
  enter: ['Enter', 'Each object clears its own state, and touches no other.'],
  hold: ['Hold', 'All are cleared, so each may now drive its lines.'],
  exit: ['Exit', 'Each leaves reset, and may start to work.'],
};

function Step({ step: { path, changes }, number }: { step: ResetStep; number: number }) {
  return (
    <li value={number}>
      <PathLink path={path} />
      {changes.map(({ name, from, to }, index) => (
        <p key={index} class="change mono">
          {name} <del title={from}>{from}</del> → <ins title={to}>{to}</ins>
        </p>
      ))}
    </li>
  );
}

function Phase({
  phase,
  all,
  showsAll,
}: {
  phase: ResetStep['phase'];
  all: readonly ResetStep[];
  showsAll: boolean;
}) {
  const steps = all.filter((step) => step.phase === phase);
  const shown = steps.filter(({ changes }) => showsAll || changes.length > 0);
  const [title, about] = PHASES[phase];
  return (
    <div class="phase" role="group" aria-label={`${title} phase`}>
      <h3>{title}</h3>
      <p class="muted">{about}</p>
      <ol>
        {shown.map((step) => (
          <Step key={step.path} step={step} number={all.indexOf(step) + 1} />
        ))}
      </ol>
      {shown.length < steps.length && (
        <p class="muted">{steps.length - shown.length} objects changed nothing.</p>
      )}
    </div>
  );
}

/** The latest reset: what each phase did to each object, in order. */
export function ResetSteps(): ComponentChildren {
  const record = picture.reset.value;
  const showsAll = useSignal(false);
  return (
    <>
      <div class="controls">
        <div class="joined" role="group" aria-label="Reset the machine">
          <Button icon="reset" label="Cold reset" onClick={() => attempt(call('reset', 'cold'))} />
          <Button label="Warm reset" onClick={() => attempt(call('reset', 'warm'))} />
        </div>
        <Button
          label="Every step"
          pressed={showsAll.value}
          onClick={() => (showsAll.value = !showsAll.value)}
        />
        {record && (
          <span class="muted" role="status">
            A {record.kind} reset by the {record.byGuest ? 'guest' : 'host'} at {formatTime(record.time, 3)} s
          </span>
        )}
      </div>
      <Scroller label="The steps of the reset">
        {record ? (
          <div class="phases">
            {(Object.keys(PHASES) as ResetStep['phase'][]).map((phase) => (
              <Phase key={phase} phase={phase} all={record.steps} showsAll={showsAll.value} />
            ))}
          </div>
        ) : (
          <p class="empty">
            Reset the machine, or type <code>reboot</code> in the guest, to see what each of the three phases
            changes.
          </p>
        )}
      </Scroller>
    </>
  );
}
