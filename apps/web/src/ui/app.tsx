import type { ComponentChildren, ComponentType } from 'preact';
import { useEffect } from 'preact/hooks';
import type { ViewName } from '../common/model.js';
import { Header } from './header.js';
import { Inspector } from './inspector.js';
import { attempt, stopAndRestart } from './machine.js';
import { MemoryMap } from './memory-map.js';
import { ResetSteps } from './reset-steps.js';
import { isStuck, notice, pane, picture, show, view } from './state.js';
import { Terminals } from './terminals.js';
import { Trace } from './trace.js';
import { Tree } from './tree.js';
import { Waveform } from './waveform.js';
import { Button, Icon, later, TabPanel, Tabs } from './widgets.js';

/** How long a notice that is no error stays, in milliseconds. */
const NOTICE_TIME = 8000;

const VIEWS: Record<ViewName, ComponentType> = {
  diagram: later(async () => (await import('./diagram.js')).Diagram),
  editor: later(async () => (await import('../editor/editor.js')).Editor),
  memory: MemoryMap,
  waveform: Waveform,
  trace: Trace,
  reset: ResetSteps,
};

const PANES = [
  ['terminal', 'terminal', 'Console'],
  ['tree', 'tree', 'Objects'],
  ['inspector', 'chip', 'Inspector'],
  ['views', 'wave', 'Views'],
] as const;

function ErrorCount() {
  const count = picture.status.value?.guestErrors ?? 0;
  if (count === 0) return null;
  return (
    <span class="count" title="Guest errors">
      {count > 99 ? '99+' : count}
      <span class="terse-always"> guest errors</span>
    </span>
  );
}

function Views() {
  const tabs = {
    diagram: 'Diagram',
    editor: 'Editor',
    memory: 'Memory map',
    waveform: 'Waveform',
    trace: ['Trace', <ErrorCount key="count" />],
    reset: 'Reset',
  };
  return (
    <section class="pane views" aria-label="Views">
      <Tabs label="Views" tabs={tabs} current={view.value} onChoose={show} />
      {Object.entries(VIEWS).map(([name, View]) => (
        <TabPanel key={name} name={name} current={view.value}>
          {name === view.value && <View />}
        </TabPanel>
      ))}
    </section>
  );
}

function Notices() {
  const shown = notice.value;
  const dismiss = () => (notice.value = undefined);
  useEffect(() => {
    if (!shown || shown.isError) return;
    const timer = setTimeout(dismiss, NOTICE_TIME);
    return () => clearTimeout(timer);
  }, [shown]);
  return (
    <aside class="notices" aria-label="Notices" aria-live="polite">
      {isStuck.value && (
        <div class="notice error" role="alert">
          <p>The machine is not answering. A device may be in an endless loop.</p>
          <Button label="Stop it" primary onClick={() => attempt(stopAndRestart())} />
        </div>
      )}
      {shown && (
        <div class={shown.isError ? 'notice error' : 'notice'} role={shown.isError ? 'alert' : 'status'}>
          <p>{shown.text}</p>
          {shown.line && <Button label={`Line ${shown.line}`} onClick={() => (show('editor'), dismiss())} />}
          <Button icon="close" label="Dismiss" terse="always" onClick={dismiss} />
        </div>
      )}
    </aside>
  );
}

function PaneChooser() {
  return (
    <nav class="pane-chooser" aria-label="Panes">
      {PANES.map(([name, icon, label]) => (
        <button key={name} aria-current={pane.value === name} onClick={() => (pane.value = name)}>
          <Icon name={icon} />
          {label}
        </button>
      ))}
    </nav>
  );
}

export function App(): ComponentChildren {
  return (
    <>
      <Header />
      <main data-pane={pane} data-view={view}>
        <Tree />
        <Views />
        <Terminals />
        <Inspector />
      </main>
      <PaneChooser />
      <Notices />
    </>
  );
}
