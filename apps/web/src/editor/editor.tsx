import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { attempt } from '../ui/machine.js';
import { started } from '../ui/state.js';
import { download } from '../ui/storage.js';
import { Button } from '../ui/widgets.js';
import { EXAMPLES, type Example } from './drafts.js';
import {
  check,
  checker,
  choose,
  code,
  example,
  options,
  outcome,
  plugIn,
  setOptions,
  unplug,
} from './session.js';

function Outcome() {
  const { message, line, isGood } = outcome.value ?? {};
  const idle = checker.value ? 'Checking…' : 'Your text is kept in this browser. Ctrl+Enter plugs it in.';
  return (
    <div
      class={`outcome ${message === undefined ? '' : isGood ? 'good' : 'bad'}`}
      role="status"
      aria-label="Outcome"
    >
      {line && <Button label={`Line ${line}`} onClick={() => code.reveal(line, true)} />}
      <p tabIndex={message && !isGood ? 0 : undefined}>{message ?? idle}</p>
    </div>
  );
}

/** Where the user writes a device. */
export function Editor(): ComponentChildren {
  const holder = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => {
    holder.current!.append(code.element);
    const line = outcome.peek()?.line;
    if (line) code.reveal(line, false);
  }, []);
  return (
    <>
      <div class="controls">
        <select
          aria-label="Example"
          value={example.value}
          onChange={({ currentTarget }) => choose(currentTarget.value as Example)}
        >
          {Object.entries(EXAMPLES).map(([name, { title }]) => (
            <option key={name} value={name}>
              {title}
            </option>
          ))}
        </select>
        <Button icon="plug" label="Plug in" primary onClick={plugIn} />
        {started.value?.setup.plugin && <Button label="Unplug" onClick={() => attempt(unplug())} />}
        <Button
          icon={checker.value ? 'close' : 'check'}
          label={checker.value ? 'Stop the check' : 'Check'}
          hint="The conformance check: random accesses, resets and snapshots"
          onClick={() => (checker.value ? checker.value.stop() : check())}
        />
        <input
          type="text"
          class="mono"
          aria-label="The device's properties"
          placeholder="property=value,…"
          spellcheck={false}
          value={options.value}
          onInput={({ currentTarget }) => setOptions(currentTarget.value)}
        />
        <div class="joined">
          <Button
            icon="reset"
            label="Go back to the example's text"
            terse="always"
            onClick={() => code.replace(EXAMPLES[example.value].source)}
          />
          <Button
            icon="download"
            label="Download as a plug-in"
            terse="always"
            onClick={() => download(`${example.value}.ts`, new Blob([code.text]))}
          />
        </div>
      </div>
      <div class="code" ref={holder} />
      <Outcome />
    </>
  );
}
