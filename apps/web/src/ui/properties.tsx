import { useSignal } from '@preact/signals';
import type { ComponentChildren } from 'preact';
import { messageOf } from '../common/format.js';
import type { PropertyReading } from '../common/model.js';
import { call } from './machine.js';
import { Flash, PathLink } from './widgets.js';

/** One property. A writable one takes the text that a command line would, on Enter or when it is left. */
export function Property({ path, property }: { path: string; property: PropertyReading }): ComponentChildren {
  const { name, type, value, description, writable, choices, target } = property;
  const draft = useSignal<string>();
  const failure = useSignal<string>();
  const cancel = () => (draft.value = failure.value = undefined);

  async function commit(text: string) {
    try {
      await call('setProperty', path, name, text);
      cancel();
    } catch (error) {
      failure.value = messageOf(error);
    }
  }

  function control() {
    if (!writable) return target ? <PathLink path={target} /> : [<Flash key="flash" token={value} />, value];
    if (choices) {
      return (
        <select aria-label={name} value={value} onChange={({ currentTarget }) => commit(currentTarget.value)}>
          {choices.map((choice) => (
            <option key={choice}>{choice}</option>
          ))}
        </select>
      );
    }
    return (
      <input
        type="text"
        aria-label={name}
        aria-invalid={failure.value !== undefined}
        spellcheck={false}
        value={draft.value ?? value}
        onInput={({ currentTarget }) => (draft.value = currentTarget.value)}
        onChange={({ currentTarget }) => commit(currentTarget.value)}
        onKeyDown={({ key }) => key === 'Escape' && cancel()}
      />
    );
  }

  return (
    <li class="reading">
      <span class="name">
        {name} <span class="type">{type}</span>
      </span>
      <span class="value">{control()}</span>
      <span class="description">{description}</span>
      {failure.value && (
        <p class="failure" role="alert">
          {failure.value}
        </p>
      )}
    </li>
  );
}
