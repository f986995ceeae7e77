import { t } from '@qom/devices';
import { defineObject } from '@qom/properties';
import { OutputFile } from '../host/output-file.js';
import { HostChardev } from './host-chardev.js';
import { INERT_PEER } from './peer.js';

/** Writes to a file, and has no input. */
export class FileChardev extends defineObject(HostChardev, {
  name: 'chardev-file',
  description: "Writes the guest's output to a file",
  properties: {
    location: { name: 'path', type: t.string, description: 'The file' },
    append: { type: t.bool, default: false, description: 'Whether the file is added to, and not emptied' },
  },
}) {
  #file!: OutputFile;

  get filename(): string {
    return 'file';
  }

  override async open(): Promise<void> {
    this.#file = new OutputFile(this.location, this.append);
    this.onFinalize(() => this.#file.close());
    await super.open();
  }

  override begin(): void {
    this.#file.begin();
    this.accept({ ...INERT_PEER, write: (data) => this.#file.write(data) });
    super.begin();
  }
}
