import { useSignal } from '@preact/signals';
import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { attempt, call, printInMonitor } from './machine.js';
import { monitorText, started, suggestions, terminalTab } from './state.js';
import { showTerminal } from './terminal.js';
import { Scroller, TabPanel, Tabs } from './widgets.js';

const PROMPT = '(qom) ';
const FOR_GUEST = ['help', 'devices', 'peek 0x10000005 1', 'sleep 1000', 'reboot'];
const FOR_MONITOR = ['help', 'info qtree', 'info registers', 'device_add edu'];
const WITH_NO_CPU = ['help', 'info qtree', 'o /b 0x3f8 65', 'i /b 0x3fd'];

/** The monitor's earlier lines, and the one that the arrow keys have reached. */
const history = { lines: [] as string[], at: 0 };

function Suggestions({ lines, onChoose }: { lines: readonly string[]; onChoose(line: string): void }) {
  return (
    <div class="suggestions" role="group" aria-label="Commands to try">
      <span>Try</span>
      {lines.map((line, index) => (
        <button key={index} type="button" onClick={() => onChoose(line)}>
          {line}
        </button>
      ))}
    </div>
  );
}

function Console() {
  const element = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => showTerminal(element.current!), []);
  const { setup, hasConsole = true } = started.value ?? {};
  const isBundled = setup?.board === 'virt' && !setup.bios && !setup.kernel;
  const lines = setup?.plugin && suggestions.value.length > 0 ? suggestions.value : FOR_GUEST;
  return (
    <>
      {!hasConsole && (
        <p class="remark">This board has no serial port. Add one under Set up, with chardev=serial0.</p>
      )}
      <div class="screen">
        <div ref={element} />
      </div>
      {isBundled && <Suggestions lines={lines} onChoose={(line) => attempt(call('type', `${line}\r`))} />}
    </>
  );
}

function commonStart([first, ...rest]: readonly string[]): string {
  let length = first.length;
  while (!rest.every((word) => word.startsWith(first.slice(0, length)))) length--;
  return first.slice(0, length);
}

function Monitor() {
  const line = useSignal('');
  const hasCpu = started.value?.hasCpu ?? true;

  function run(text: string) {
    printInMonitor(`${PROMPT}${text}\n`);
    if (text.trim() && text !== history.lines.at(-1)) history.lines.push(text);
    history.at = history.lines.length;
    attempt(call('command', text));
  }
  async function complete() {
    const typed = line.value;
    const [words, word] = await call('complete', typed);
    if (words.length === 0 || line.value !== typed) return;
    const isWhole = words.length === 1 && !/[=,/]/.test(words[0]);
    line.value = typed.slice(0, typed.length - word.length) + commonStart(words) + (isWhole ? ' ' : '');
    if (line.value === typed) printInMonitor(`${words.join('  ')}\n`);
  }
  function onKeyDown(event: KeyboardEvent) {
    const move = { ArrowUp: -1, ArrowDown: 1 }[event.key];
    if (move) {
      history.at = Math.max(0, Math.min(history.lines.length, history.at + move));
      line.value = history.lines[history.at] ?? '';
    } else if (event.key === 'Tab' && !event.shiftKey && line.value) attempt(complete());
    else if (event.key === 'Escape') line.value = '';
    else return;
    event.preventDefault();
  }
  function onSubmit(event: Event) {
    event.preventDefault();
    run(line.value);
    line.value = '';
  }

  return (
    <>
      {!hasCpu && (
        <p class="remark">This board has no CPU. Play its part here, with i and o for its ports.</p>
      )}
      <Scroller label="The monitor's output" follows>
        <pre role="log">{monitorText.value}</pre>
      </Scroller>
      <form class="prompt" onSubmit={onSubmit}>
        <span aria-hidden="true">{PROMPT}</span>
        <input
          type="text"
          aria-label="Monitor command"
          placeholder="Tab completes"
          autocomplete="off"
          autocapitalize="off"
          spellcheck={false}
          value={line.value}
          onInput={({ currentTarget }) => (line.value = currentTarget.value)}
          onKeyDown={onKeyDown}
        />
      </form>
      <Suggestions lines={hasCpu ? FOR_MONITOR : WITH_NO_CPU} onChoose={run} />
    </>
  );
}

/** The guest's console, and the text monitor. */
export function Terminals(): ComponentChildren {
  const current = terminalTab.value;
  return (
    <section class="pane terminal-pane" aria-label="Console and monitor">
      <Tabs
        label="Terminals"
        tabs={{ console: 'Console', monitor: 'Monitor' }}
        current={current}
        onChoose={(name) => (terminalTab.value = name)}
      />
      <TabPanel name="console" current={current}>
        <Console />
      </TabPanel>
      <TabPanel name="monitor" current={current}>
        {current === 'monitor' && <Monitor />}
      </TabPanel>
    </section>
  );
}
