import { useSignal } from '@preact/signals';
import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { formatSize, messageOf } from '../common/format.js';
import type { Setup } from '../common/model.js';
import { presentSetup, report, start } from './machine.js';
import { isStuck, started } from './state.js';
import { Button } from './widgets.js';

const FILES = {
  bios: ['Firmware', 'The bundled guest, or our SBI for a kernel'],
  kernel: ['Kernel', 'An Image, ELF or raw file'],
  initrd: ['Initrd', "The kernel's first file system"],
  disk: ['Disk', 'A raw image. Writes stay in memory'],
} as const;

/** A menu of the boards. It shows the present one unless `value` is given. */
export function BoardChoice({
  value,
  onChoose,
}: {
  value?: string;
  onChoose(board: string): void;
}): ComponentChildren {
  const boards = started.value?.boards ?? [];
  const board = value ?? presentSetup().board;
  function onChange({ currentTarget }: { currentTarget: HTMLSelectElement }) {
    const chosen = currentTarget.value;
    // The menu follows the machine, which may refuse.
    currentTarget.value = board;
    onChoose(chosen);
  }
  return (
    <select aria-label="Board" value={board} onChange={onChange}>
      {!boards.some(({ name }) => name === board) && <option value={board}>{board}</option>}
      {boards.map(({ name, description }) => (
        <option key={name} value={name} title={description}>
          {name}
        </option>
      ))}
    </select>
  );
}

interface FileRowProps {
  label: string;
  hint: string;
  multiple?: boolean;
  files: readonly File[];
  onChange(files: File[]): void;
}

function FileRow({ label, hint, multiple, files, onChange }: FileRowProps) {
  const picker = useRef<HTMLInputElement>(null);
  function onPick() {
    if (picker.current!.files!.length > 0) onChange([...picker.current!.files!]);
    picker.current!.value = '';
  }
  return (
    <div class="form-row" role="group" aria-label={label}>
      <span>{label}</span>
      <div class="file">
        <Button label="Choose…" onClick={() => picker.current!.click()} />
        <input
          type="file"
          hidden
          multiple={multiple}
          aria-label={`${label} file`}
          ref={picker}
          onChange={onPick}
        />
        <span class={files.length > 0 ? 'mono' : 'muted'}>
          {files.map(({ name, size }) => `${name} (${formatSize(size)})`).join(', ') || hint}
        </span>
        {files.length > 0 && (
          <Button icon="close" label="Remove" terse="always" onClick={() => onChange([])} />
        )}
      </div>
    </div>
  );
}

/** The form that chooses a machine and its software. */
export function SetupDialog({ onClose }: { onClose(): void }): ComponentChildren {
  const dialog = useRef<HTMLDialogElement>(null);
  const draft = useSignal(presentSetup());
  const failure = useSignal<string>();
  const isStarting = useSignal(false);
  const setup = draft.value;
  const change = (changes: Partial<Setup>) => (draft.value = { ...draft.value, ...changes });
  const close = () => dialog.current?.close();
  useLayoutEffect(() => dialog.current!.showModal(), []);
  // The way out of a hang is behind the dialog.
  useLayoutEffect(() => void (isStuck.value && close()), [isStuck.value]);

  async function onSubmit(event: Event) {
    event.preventDefault();
    isStarting.value = true;
    try {
      await start(draft.value);
      close();
    } catch (error) {
      if (dialog.current?.open) failure.value = messageOf(error);
      else report(error);
    }
    isStarting.value = false;
  }
  const text = (key: 'options' | 'append' | 'devices', placeholder: string) => ({
    class: 'mono',
    value: setup[key] ?? '',
    placeholder,
    spellcheck: false,
    onInput: (event: Event) => change({ [key]: (event.target as HTMLInputElement).value }),
  });

  return (
    <dialog ref={dialog} aria-labelledby="setup-title" onClose={onClose}>
      <form onSubmit={onSubmit}>
        <h2 id="setup-title">Set up the machine</h2>
        <p class="muted">Your files are read in this page, and are sent nowhere.</p>
        <label class="form-row">
          <span>Board</span>
          <BoardChoice
            value={setup.boardFiles ? 'from the board file' : setup.board}
            onChoose={(board) => change({ board, boardFiles: undefined })}
          />
        </label>
        <FileRow
          label="Board file"
          hint="YAML or JSON, with the files that it names"
          multiple
          files={setup.boardFiles ?? []}
          onChange={(files) =>
            change(files.length > 0 ? { boardFiles: files } : { boardFiles: undefined, board: 'virt' })
          }
        />
        <label class="form-row">
          <span>Properties</span>
          <input type="text" {...text('options', 'ram-size=256M,smp.cpus=2')} />
        </label>
        <label class="form-row">
          <span>More devices</span>
          <textarea rows={2} {...text('devices', 'edu\nvirtio-rng-device')} />
        </label>
        {(Object.keys(FILES) as (keyof typeof FILES)[]).map((key) => (
          <FileRow
            key={key}
            label={FILES[key][0]}
            hint={FILES[key][1]}
            files={setup[key] ? [setup[key]] : []}
            onChange={([file]) => change({ [key]: file })}
          />
        ))}
        <label class="form-row">
          <span>Command line</span>
          <input type="text" {...text('append', 'root=/dev/vda rw')} />
        </label>
        {failure.value && (
          <p class="failure" role="alert">
            {failure.value}
          </p>
        )}
        <div class="actions">
          <Button label="Cancel" onClick={close} />
          <button class="button primary" disabled={isStarting.value}>
            Start
          </button>
        </div>
      </form>
    </dialog>
  );
}
