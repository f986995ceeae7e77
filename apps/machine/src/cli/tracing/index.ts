import type { Machine } from '@qom/devices';
import { t } from '@qom/properties';
import type { OutputFile, OutputFiles } from '../host/output-file.js';
import type { CommandLine } from '../options/command-line.js';
import { refuseQemuItem } from '../options/unsupported.js';
import { traceEvents } from './events.js';
import { showLogs } from './logs.js';
import { LOG_ITEMS, type LogItem } from './names.js';
import { showTraps } from './traps.js';
import { recordWaveform } from './vcd.js';

const logItem = t.enum(Object.keys(LOG_ITEMS) as LogItem[]);

function readLogItem(item: string): LogItem {
  if (!Object.hasOwn(LOG_ITEMS, item)) refuseQemuItem('d', item);
  return logItem.parse(item, 'An item');
}

/** Starts the traces, logs and waveform that a command line asks for. */
export function startTracing(machine: Machine, line: CommandLine, files: OutputFiles): void {
  const [log, waveform] = [line.last('D'), line.last('trace-vcd')];
  const logFile = log ? log.blaming(() => files.open(log.text)) : files.open();
  const items = line
    .all('d')
    .flatMap((option) => option.text.split(',').map((item) => option.blaming(() => readLogItem(item))));
  showLogs(machine, items, logFile);
  if (items.includes('int')) showTraps(machine, logFile);

  let traceFile: OutputFile = logFile;
  let decodes = false;
  const patterns = line.all('trace').flatMap((option) => {
    const { enable, file, fields } = option.read(
      { enable: t.string, file: t.string, fields: t.bool },
      'enable',
    );
    decodes = fields ?? decodes;
    if (file !== undefined) traceFile = option.blaming(() => files.open(file));
    return enable ?? [];
  });
  if (waveform)
    recordWaveform(
      machine,
      waveform.blaming(() => files.open(waveform.text)),
    );
  if (patterns.length > 0) traceEvents(machine, patterns, traceFile, decodes);
}
