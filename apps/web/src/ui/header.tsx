import { useComputed, useSignal } from '@preact/signals';
import type { ComponentChildren } from 'preact';
import { useRef } from 'preact/hooks';
import { formatTime } from '../common/format.js';
import { attempt, call, openSnapshot, saveSnapshot, start } from './machine.js';
import { BoardChoice, SetupDialog } from './setup.js';
import { notice, picture, show } from './state.js';
import { recall, remember } from './storage.js';
import { Button } from './widgets.js';

const STATES = { prelaunch: 'Starting', running: 'Running', paused: 'Paused', shutdown: 'Powered off' };

const page = document.documentElement;
page.dataset.theme = recall('theme') ?? '';

function switchTheme(): void {
  const systems = matchMedia('(prefers-color-scheme: dark)').matches ? 'dark' : 'light';
  const wanted = (page.dataset.theme || systems) === 'dark' ? 'light' : 'dark';
  page.dataset.theme = wanted === systems ? '' : wanted;
  remember('theme', page.dataset.theme);
}

async function step(): Promise<void> {
  if (await call('step')) return;
  notice.value = {
    text: 'There is nothing to step: no CPU has work, and no timer is running. Type something first.',
  };
}

function Readout() {
  const { state = 'prelaunch', time = 0, pc } = picture.status.value ?? {};
  return (
    <p class={`readout ${state}`}>
      <span role="status">{STATES[state]}</span>
      <span class="mono" title="Virtual time">
        {state === 'running' ? time / 1e9 : formatTime(time, 9)} s
      </span>
      {pc && <span class="mono pc">pc {pc}</span>}
    </p>
  );
}

function RunControls() {
  const isRunning = useComputed(() => picture.status.value?.state === 'running').value;
  return (
    <div class="joined" role="group" aria-label="Run">
      <Button
        icon={isRunning ? 'pause' : 'play'}
        label={isRunning ? 'Pause' : 'Run'}
        terse="narrow"
        onClick={() => attempt(call(isRunning ? 'pause' : 'resume'))}
      />
      <Button
        icon="step"
        label="Step"
        terse="narrow"
        hint="Run one instruction, or go on to the next timer"
        onClick={() => attempt(step())}
      />
      <Button icon="reset" label="Reset" terse="narrow" onClick={() => attempt(call('reset', 'cold'))} />
    </div>
  );
}

function Snapshots() {
  const picker = useRef<HTMLInputElement>(null);
  function onChange() {
    const [file] = picker.current!.files!;
    if (file) attempt(openSnapshot(file));
    picker.current!.value = '';
  }
  return (
    <div class="joined" role="group" aria-label="Snapshots">
      <Button icon="download" label="Save snapshot" terse="narrow" onClick={() => attempt(saveSnapshot())} />
      <Button icon="upload" label="Open snapshot" terse="narrow" onClick={() => picker.current!.click()} />
      <input type="file" hidden aria-label="Snapshot file" ref={picker} onChange={onChange} />
    </div>
  );
}

export function Header(): ComponentChildren {
  const isSettingUp = useSignal(false);
  return (
    <header>
      <div class="masthead">
        <img src="./icon.svg" alt="" width="26" height="26" />
        <h1>QOM workbench</h1>
        <p>
          A whole computer is running in this page. Each device is a TypeScript class, and all you see is read
          from it.
        </p>
        <Button icon="code" label="Write a device" primary onClick={() => show('editor')} />
        <Button icon="theme" label="Switch between light and dark" terse="always" onClick={switchTheme} />
      </div>
      <div class="toolbar">
        <RunControls />
        <Readout />
        <div class="joined" role="group" aria-label="Machine">
          <BoardChoice onChoose={(board) => attempt(start({ board }))} />
          <Button icon="setup" label="Set up" terse="narrow" onClick={() => (isSettingUp.value = true)} />
        </div>
        <Snapshots />
      </div>
      {isSettingUp.value && <SetupDialog onClose={() => (isSettingUp.value = false)} />}
    </header>
  );
}
