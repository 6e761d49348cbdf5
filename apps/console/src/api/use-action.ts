import { useState } from 'preact/hooks';
import { useStore } from '../kit/store';
import { announce } from '../shell/notices';
import { position } from '../time/position';
import { errorOf } from './http';

export interface Action {
  /** Does the work, and says `done` or why it failed. */
  run: (work: () => Promise<unknown>, done: string) => void;
  /** For the controls that start it. The past cannot be changed. */
  controls: { busy: boolean; disabled: boolean };
}

export function useAction(): Action {
  const [busy, setBusy] = useState(false);
  const disabled = useStore(position) !== undefined;
  const run: Action['run'] = (work, done) => {
    if (busy || disabled) return;
    setBusy(true);
    void work()
      .then(() => announce(done))
      .catch((error: unknown) => announce(errorOf(error).message, 'failure'))
      .finally(() => setBusy(false));
  };
  return { run, controls: { busy, disabled } };
}
