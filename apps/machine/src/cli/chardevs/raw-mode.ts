import { onExit } from '../host/exit.js';

function setRaw(isRaw: boolean): void {
  if (!process.stdin.destroyed) process.stdin.setRawMode(isRaw);
}

function onSuspend(): void {
  setRaw(false);
  process.kill(process.pid, 'SIGSTOP');
}

/** The shell has put its own settings back meanwhile, and Node changes a mode only if it thinks that it differs. */
function onContinue(): void {
  setRaw(false);
  setRaw(true);
}

/** Keeps the terminal in raw mode whenever the process runs, until the returned function is called or it ends. */
export function enterRawMode(): () => void {
  const restore = (): void => {
    cancel();
    process.off('SIGTSTP', onSuspend).off('SIGCONT', onContinue);
    setRaw(false);
  };
  const cancel = onExit(restore);
  process.on('SIGTSTP', onSuspend).on('SIGCONT', onContinue);
  setRaw(true);
  return restore;
}
